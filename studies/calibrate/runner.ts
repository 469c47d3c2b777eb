// Runs rows under trial costs. Every trial uses the same seeds, so that a difference is due to the costs.

import { setImmediate } from "node:timers/promises";
import { loadedPlugins } from "../../src/core.js";
import { WorkerPool } from "../../src/worker-pool.js";
import type { CostValues } from "./costs.js";
import type { CheckedRow } from "./rows.js";
import { type Outcome, type RunTask, runRow } from "./run.js";

/** The noise of the seeds is taken from at least this many. */
export const MIN_SAMPLES = 4;

export interface RunnerOptions {
  seed: number;
  seeds: number;
  workers: number;
  maxEvents: number;
  warmUpSeconds: number;
  onRun(): void;
}

export class Runner {
  private readonly pool: WorkerPool<RunTask, Outcome> | undefined;
  private readonly known = new Map<CheckedRow, Map<string, Promise<Outcome>>>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(readonly options: RunnerOptions) {
    if (options.workers > 1)
      this.pool = new WorkerPool(new URL("./run.js", import.meta.url), "runRow", options.workers);
  }

  /** The mean over the seeds. */
  async outcome(row: CheckedRow, costs: CostValues): Promise<Outcome> {
    const runs = await this.samples(row, costs, this.options.seeds);
    return {
      throughputTps: runs.reduce((sum, run) => sum + run.throughputTps, 0) / runs.length,
      latencyMs: runs.reduce((sum, run) => sum + run.latencyMs, 0) / runs.length,
      stalled: runs.some((run) => run.stalled),
      cutShort: runs.some((run) => run.cutShort),
    };
  }

  samples(
    row: CheckedRow,
    costs: CostValues,
    count = Math.max(MIN_SAMPLES, this.options.seeds),
  ): Promise<Outcome[]> {
    return Promise.all(
      Array.from({ length: count }, (_, index) => this.once(row, costs, this.options.seed + index)),
    );
  }

  async end(): Promise<void> {
    await this.pool?.end();
  }

  private once(row: CheckedRow, costs: CostValues, seed: number): Promise<Outcome> {
    const known = this.known.get(row) ?? new Map<string, Promise<Outcome>>();
    const id = JSON.stringify([seed, Object.entries(costs).sort()]);
    const { maxEvents, warmUpSeconds, onRun } = this.options;
    const task = { scenario: row.scenario, costs, seed, maxEvents, warmUpSeconds, plugins: [] };
    const outcome = known.get(id) ?? this.submit(task).finally(onRun);
    this.known.set(row, known.set(id, outcome));
    return outcome;
  }

  private submit(task: RunTask): Promise<Outcome> {
    if (this.pool) return this.pool.run({ ...task, plugins: loadedPlugins() });
    // One at a time, with a turn of the event loop between for progress bars and signals.
    const outcome = this.queue.then(() => setImmediate(task)).then(runRow);
    this.queue = outcome;
    return outcome;
  }
}
