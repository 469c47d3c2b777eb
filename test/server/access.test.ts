import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { parseAddress } from "#server/address";
import { connectEnv, startServer, writeKeyFiles } from "#server/index";
import { keyBytes, readKeyPair } from "#server/keys";
import {
  ANY_PORT,
  CLI,
  gate,
  plainClient,
  SMALL,
  serve,
  spawnServer,
  TRAPS,
  temporaryFolder,
} from "./harness.js";

const cli = (...args: string[]) =>
  spawnSync(process.execPath, [CLI, ...args], { encoding: "utf8", timeout: 60_000 });

describe("keys", () => {
  it("let in the listed client alone", async () => {
    const folder = temporaryFolder();
    const [server, alice, mallory] = ["server", "clients/alice", "mallory"].map((name) =>
      writeKeyFiles(join(folder, name)),
    );
    const address = await serve({ key: server.secretFile, allow: [join(folder, "clients")] });
    const connect = (key?: string, serverKey?: string, timeoutMs?: number) =>
      connectEnv("Switch-v0", { address, scenario: SMALL, key, serverKey, timeoutMs });

    await expect(connect(mallory.secretFile, server.publicFile)).rejects.toThrow("--allow list");
    await expect(connect(alice.secretFile, mallory.publicFile, 500)).rejects.toThrow("keys");
    await expect(connect(undefined, undefined, 500)).rejects.toThrow("keys");
    const env = await connect(alice.secretFile, server.publicFile);
    await env.reset();
    expect((await env.step(0)).info.blocks).toBeGreaterThan(0);
    await env.close();
  });

  it("keygen keeps the secret private and replaces nothing", () => {
    const name = join(temporaryFolder(), "alice");
    const { publicKey } = JSON.parse(cli("keygen", name, "--json").stdout);
    expect(statSync(`${name}.key`).mode & 0o077).toBe(0);
    expect(JSON.parse(readFileSync(`${name}.pub`, "utf8"))).toEqual({ version: 1, publicKey });
    expect(() => writeKeyFiles(name)).toThrow("exists already");
    expect(readKeyPair(`${name}.key`).publicKey).toBe(publicKey);
    // As PowerShell redirects it.
    writeFileSync(`${name}.key`, `\uFEFF${readFileSync(`${name}.key`, "utf8")}`, "utf16le");
    expect(readKeyPair(`${name}.key`).publicKey).toBe(publicKey);
    expect(() => readKeyPair(`${name}.pub`)).toThrow("no secret key");
    writeFileSync(`${name}.key`, JSON.stringify({ version: 2 }));
    expect(() => readKeyPair(`${name}.key`)).toThrow("version 2");
    writeFileSync(`${name}.key`, "a secret");
    expect(() => readKeyPair(`${name}.key`)).toThrow(/is no key file/);
  });

  it("decode as the Z85 specification's example does", () => {
    expect(keyBytes("HelloWorld".repeat(4))?.toString("hex")).toBe("864fd26fb559f75b".repeat(4));
    expect(keyBytes("#".repeat(40))).toBeUndefined();
  });
});

describe("binding", () => {
  it("knows loopback from what only looks like it", () => {
    const isLoopback = (host: string): boolean => parseAddress(`tcp://${host}:1`).loopback;
    expect(["127.0.0.1", "127.8.9.1", "localhost", "[::1]"].filter(isLoopback)).toHaveLength(4);
    expect(
      ["*", "0.0.0.0", "[::]", "eth0", "127.example.org", "127.0.0.1.example.org"].filter(isLoopback),
    ).toEqual([]);
    for (const text of ["127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:65536", "ipc://file"]) {
      expect(() => parseAddress(text)).toThrow("tcp://HOST:PORT");
    }
  });

  it("beyond loopback needs keys with a list of clients, or --insecure", async () => {
    // The interface does not exist, so nothing is opened even if the check is passed.
    const bind = "tcp://no-such-interface:5555";
    await expect(startServer({ bind })).rejects.toThrow("--insecure");
    await expect(startServer({ bind, key: "server.key" })).rejects.toThrow("go together");
    await expect(startServer({ bind: ANY_PORT, allow: ["alice.pub"] })).rejects.toThrow("go together");
    await expect(startServer({ bind, insecure: true })).rejects.toThrow("Cannot listen");
  });

  it("a port in use gets a clear error, and SIGINT ends a busy server cleanly", async () => {
    const { child, address } = await spawnServer(["--plugin", TRAPS]);
    const second = cli("serve", "--bind", address);
    expect([second.status, second.stderr]).toEqual([
      2,
      expect.stringMatching(/^error: .* the port is in use[^\n]*\n$/),
    ]);

    const ask = plainClient(address);
    const { session } = await ask({ op: "make", scenario: SMALL });
    await ask({ op: "reset", session });
    const { action, entered } = gate();
    const reply = ask({ op: "step", session, action });
    await entered();
    const complaints = text(child.stderr as NodeJS.ReadableStream);
    child.kill("SIGINT");
    expect(await once(child, "exit")).toEqual([0, null]);
    expect((await reply).error.message).toBe("The server is stopping.");
    expect(await complaints).toBe("");
  });
});
