import { closeSync, openSync, writeFileSync } from "node:fs";
import { InputError } from "../src/errors.js";
import { TRACE_VERSION, type TraceEvent } from "../src/sim/trace.js";

const BUFFER_LINES = 4096;

/** Writes a run's events as JSON Lines, after a first line that gives the format's version. */
export class TraceFile {
  private readonly descriptor: number;
  private lines: string[];

  constructor(
    private readonly path: string,
    seed: number,
  ) {
    this.descriptor = this.attempt(() => openSync(path, "w"));
    this.lines = [JSON.stringify({ event: "start", version: TRACE_VERSION, timeMs: 0, seed })];
  }

  readonly write = (event: TraceEvent): void => {
    if (this.lines.length === BUFFER_LINES) this.flush();
    this.lines.push(JSON.stringify(event));
  };

  close(): void {
    this.flush();
    closeSync(this.descriptor);
  }

  private flush(): void {
    this.attempt(() => writeFileSync(this.descriptor, `${this.lines.join("\n")}\n`));
    this.lines = [];
  }

  private attempt<T>(write: () => T): T {
    try {
      return write();
    } catch (error) {
      throw new InputError(`--trace: cannot write ${this.path}: ${(error as Error).message}`);
    }
  }
}
