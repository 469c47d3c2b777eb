import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { decode, encode } from "@msgpack/msgpack";
import { onTestFinished, vi } from "vitest";
import { Dealer, Request } from "zeromq";
import { type ServerOptions, startServer } from "#server/index";

export const CLI = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
export const TRAPS = fileURLToPath(new URL("./fixtures/traps.mjs", import.meta.url));
export const ANY_PORT = "tcp://127.0.0.1:*";
/** Five cheap steps an episode. */
export const SMALL = { nodes: 4, durationSeconds: 50, consensus: { blockIntervalMs: 1000 } };

// biome-ignore lint/suspicious/noExplicitAny: a reply is whatever came over the wire
export type Reply = Record<string, any>;

/** Starts a server for one test, and gives its address. */
export async function serve(options: ServerOptions = {}): Promise<string> {
  const server = await startServer({ bind: ANY_PORT, workers: 1, ...options });
  onTestFinished(() => server.close());
  return server.address;
}

export function spawnNode(args: string[]): ChildProcess {
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "pipe"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  return child;
}

export async function spawnServer(
  flags: string[] = [],
  program = CLI,
  nodeFlags: string[] = [],
): Promise<{ child: ChildProcess; address: string }> {
  const child = spawnNode([...nodeFlags, program, "serve", "--bind", ANY_PORT, "--json", ...flags]);
  const [line] = await once(child.stdout as NodeJS.ReadableStream, "data");
  return { child, address: JSON.parse(String(line)).address };
}

/** A plain REQ client that shares no code with ours. Bytes are sent as they are. */
export function plainClient(address: string, encoding = "json"): (request: unknown) => Promise<Reply> {
  const socket = new Request({ linger: 0, receiveTimeout: 60_000 });
  socket.connect(address);
  onTestFinished(() => socket.close());
  return async (request) => {
    if (request instanceof Uint8Array) await socket.send(request);
    else await socket.send(encoding === "json" ? JSON.stringify(request) : encode(request));
    const [frame] = await socket.receive();
    const isJson = frame[0] === "{".charCodeAt(0);
    if (!(request instanceof Uint8Array) && isJson !== (encoding === "json"))
      throw new Error("wrong encoding");
    return isJson ? JSON.parse(String(frame)) : decode(frame);
  };
}

/** A DEALER that sends requests ahead. `answered` lists their ids in the order of the replies. */
export function pipelinedClient(address: string) {
  const socket = new Dealer({ linger: 0, sendTimeout: 0 });
  socket.connect(address);
  onTestFinished(() => socket.close());
  const waiting = new Map<string, (reply: Reply) => void>();
  const answered: string[] = [];
  void (async () => {
    for await (const [frame] of socket) {
      const reply = JSON.parse(String(frame));
      answered.push(reply.id);
      waiting.get(reply.id)?.(reply);
    }
  })();
  const send = (id: string, request: object): Promise<Reply> =>
    new Promise((resolve, reject) => {
      waiting.set(id, resolve);
      socket.send(JSON.stringify({ ...request, id })).catch(reject);
    });
  return { send, answered };
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "consensus-gym-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** An action whose step blocks its worker until `open` is called. */
export function gate() {
  const path = join(temporaryFolder(), "gate");
  return {
    action: { protocol: "hold", settings: { gate: path } },
    entered: () => vi.waitUntil(() => existsSync(`${path}.entered`), { timeout: 60_000, interval: 10 }),
    open: () => writeFileSync(`${path}.open`, ""),
  };
}
