import { OutputFile } from "../src/files/output.js";
import { TRACE_VERSION, type TraceEvent } from "../src/sim/trace.js";
import { save } from "./writable.js";

const BUFFER_LINES = 4096;

/** Writes a run's events as JSON Lines, after a first line that gives the format's version. */
export class TraceFile {
  private readonly file: OutputFile;
  private lines: string[];
  /** The run then goes on without its trace. */
  private failed = false;

  constructor(path: string, seed: number) {
    this.file = new OutputFile(path, { what: "the trace" });
    this.lines = [JSON.stringify({ event: "start", version: TRACE_VERSION, timeMs: 0, seed })];
  }

  readonly write = (event: TraceEvent): void => {
    if (this.lines.length === BUFFER_LINES) this.flush();
    if (!this.failed) this.lines.push(JSON.stringify(event));
  };

  close(): void {
    this.flush();
    if (!this.failed) save(() => this.file.commit());
  }

  private flush(): void {
    this.failed ||= !save(() => this.file.write(`${this.lines.join("\n")}\n`));
    this.lines = [];
  }
}
