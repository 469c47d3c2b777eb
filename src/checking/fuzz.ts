import { setImmediate } from "node:timers/promises";
import { loadedPlugins } from "../core.js";
import { WorkerPool } from "../worker-pool.js";
import {
  addResult,
  createResult,
  type FuzzResult,
  fuzzRange,
  type SeedRange,
  type WorkerRange,
} from "./seed-range.js";

const RANGE_RUNS = 50;

export interface FuzzOptions extends SeedRange {
  /** With 1, all runs on the calling thread. */
  workers: number;
  onProgress?: (soFar: FuzzResult) => void;
}

/** Fuzzes the seeds from `seed` on. Ranges are added up in order, so the result does not depend on `workers`. */
export async function fuzz({ workers, onProgress, ...all }: FuzzOptions): Promise<FuzzResult> {
  const threads = Math.min(workers, Math.ceil(all.runs / RANGE_RUNS));
  const module = new URL("./seed-range.js", import.meta.url);
  const pool = threads > 1 ? new WorkerPool<WorkerRange, FuzzResult>(module, "onWorker", threads) : null;
  const total = createResult();
  const pending: Promise<FuzzResult>[] = [];
  let started = 0;
  try {
    while (total.runs < all.runs && total.failures.length < all.maxFailures) {
      for (; started < all.runs && pending.length < (pool ? 4 * threads : 1); started += RANGE_RUNS) {
        const range = { ...all, seed: all.seed + started, runs: Math.min(RANGE_RUNS, all.runs - started) };
        const task = pool?.run({ ...range, plugins: loadedPlugins() }) ?? setImmediate(range).then(fuzzRange);
        // A range that is abandoned rejects when the pool ends.
        task.catch(() => {});
        pending.push(task);
      }
      addResult(total, await (pending.shift() as Promise<FuzzResult>));
      onProgress?.(total);
    }
  } finally {
    await pool?.end();
  }
  return total;
}
