// The twin command as a child process, with a subscriber to what it publishes.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { vi } from "vitest";
import { Subscriber } from "zeromq";
import type { Status } from "#twin/twin";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export class TwinProcess {
  stdout = "";
  stderr = "";
  readonly exitCode: Promise<number | null>;
  private readonly child: ChildProcess;
  private readonly socket = new Subscriber({ linger: 0 });
  private latest: Status | undefined;

  constructor(...args: string[]) {
    this.child = spawn(process.execPath, [MAIN, "twin", "--publish", "tcp://127.0.0.1:*", ...args]);
    this.exitCode = once(this.child, "close").then(([code]) => code);
    this.child.stdout?.on("data", (data) => {
      this.stdout += data;
    });
    this.child.stderr?.on("data", (data) => {
      const address = this.stderr === "" && /tcp:\S+/.exec(data)?.[0];
      this.stderr += data;
      if (address) void this.listen(address);
    });
  }

  /** Waits until the latest status on the PUB socket is as wanted. */
  async until(wanted: (status: Status) => unknown): Promise<Status> {
    const check = (): Status => {
      if (this.latest && wanted(this.latest)) return this.latest;
      throw new Error(`Never ${wanted}. Last status: ${JSON.stringify(this.latest)} ${this.stderr}`);
    };
    return vi.waitFor(check, { timeout: 100_000, interval: 20 });
  }

  async stop(): Promise<number | null> {
    this.child.kill("SIGINT");
    this.socket.close();
    return this.exitCode;
  }

  private async listen(address: string): Promise<void> {
    this.socket.connect(address);
    this.socket.subscribe();
    for await (const [frame] of this.socket) this.latest = JSON.parse(frame.toString());
  }
}
