import { Worker } from "node:worker_threads";
import { protocolNames } from "../../src/core.js";
import { InputError, WorkLimitError } from "../../src/errors.js";
import { finish } from "../slices.js";
import { type BudgetSettings, MemoryLimitError } from "./budget.js";
import { type Command, Host } from "./host.js";
import { AbandonedError } from "./scheduler.js";

/** A worker thread ended, and the environments on it are lost. */
export class WorkerDiedError extends Error {
  override name = "WorkerDiedError";
}

/** A place where environments live. */
export interface Thread {
  send<Result>(command: Command): Promise<Result>;
  close(): Promise<void>;
}

interface PackedError {
  name: string;
  message: string;
  stack?: string;
  code?: string;
  badInput: boolean;
}

/** The ticket of an answer that only shows that the worker is not stuck. */
export const HEARTBEAT = -1;

export interface Answer {
  ticket: number;
  value?: unknown;
  error?: PackedError;
}

/** An error loses its class between threads, so what callers test for travels beside it. */
export function packError(thrown: unknown): PackedError {
  const { name, message, stack, code }: NodeJS.ErrnoException =
    thrown instanceof Error ? thrown : new Error(String(thrown));
  return { name, message, stack, code, badInput: thrown instanceof InputError };
}

const ERROR_CLASSES = new Map(
  [WorkLimitError, MemoryLimitError, AbandonedError].map((Kind) => [Kind.name, Kind]),
);

function unpackError({ message, badInput, ...rest }: PackedError): Error {
  const Kind = ERROR_CLASSES.get(rest.name) ?? (badInput ? InputError : Error);
  const onlyHere = protocolNames().some((name) => message.includes(`unknown protocol "${name}"`));
  const advice = onlyHere ? " Workers know a protocol only if loadPlugin ran before the env was made." : "";
  return Object.assign(new Kind(message + advice), rest);
}

/** Runs environments on the caller's own thread. */
export class InlineThread implements Thread {
  private readonly host = new Host({ run: (_, work) => finish(work), abandon() {} });

  async send<Result>(command: Command): Promise<Result> {
    return this.host.run(command) as Result;
  }

  async close(): Promise<void> {}
}

/** Twice Node's default, so that less of what a batch of sub-envs allocates outlives a collection. */
const YOUNG_MEGABYTES = 96;

export interface WorkerLimits {
  /** A command that has run for this long fails. A worker that does not pause for this long is ended. */
  stallMs?: number;
  budget?: BudgetSettings;
}

interface Caller {
  sentMs: number;
  resolve(value: never): void;
  reject(error: Error): void;
}

/** Runs environments on a worker. Once that ends, every waiting and later command fails. */
export class WorkerThread implements Thread {
  private readonly worker: Worker;
  private readonly waiting = new Map<number, Caller>();
  private readonly watchdog?: NodeJS.Timeout;
  private tickets = 0;
  /** Loading its code takes a worker seconds on a busy machine, which is no stall. */
  private loaded = false;
  private death?: WorkerDiedError;

  constructor(limits: WorkerLimits = {}) {
    const { stallMs } = limits;
    // A worker inherits Node's flags, and under --input-type it could not start from a file.
    const source = `import(${JSON.stringify(new URL("./worker.js", import.meta.url).href)})`;
    this.worker = new Worker(source, {
      eval: true,
      workerData: limits,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
    });
    this.worker.on("message", (answer: Answer) => this.settle(answer));
    this.worker.on("error", (error) => this.end(`failed: ${packError(error).message}`));
    this.worker.on("messageerror", (error) => this.end(`sent an unreadable answer: ${error.message}`));
    this.worker.on("exit", (code) => this.end(`exited with code ${code}`));
    // An idle worker must not keep a finished program alive.
    this.worker.unref();
    if (stallMs === undefined) return;
    this.watchdog = setTimeout(() => {
      if (this.loaded && this.waiting.size > 0)
        this.end(`gave no answer for ${stallMs / 1000} s and was ended`);
    }, stallMs).unref();
  }

  get alive(): boolean {
    return this.death === undefined;
  }

  /** How long the oldest unanswered command has waited. */
  get busyMs(): number {
    const [oldest] = this.waiting.values();
    return oldest ? performance.now() - oldest.sentMs : 0;
  }

  send<Result>(command: Command): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.death) throw this.death;
      const ticket = this.tickets++;
      this.worker.postMessage([ticket, command]);
      if (this.waiting.size === 0) {
        this.worker.ref();
        this.watchdog?.refresh();
      }
      this.waiting.set(ticket, { sentMs: performance.now(), resolve, reject });
    });
  }

  async close(): Promise<void> {
    this.end("was closed");
    await this.worker.terminate();
  }

  private settle({ ticket, value, error }: Answer): void {
    this.loaded = true;
    if (this.alive) this.watchdog?.refresh();
    const caller = this.waiting.get(ticket);
    if (!caller) return;
    this.waiting.delete(ticket);
    if (this.waiting.size === 0) this.worker.unref();
    if (error) caller.reject(unpackError(error));
    else caller.resolve(value as never);
  }

  private end(reason: string): void {
    if (this.death) return;
    this.death = new WorkerDiedError(`A worker thread ${reason}. Its environments are lost; make new ones.`);
    clearTimeout(this.watchdog);
    for (const caller of this.waiting.values()) caller.reject(this.death);
    this.waiting.clear();
    void this.worker.terminate();
  }
}
