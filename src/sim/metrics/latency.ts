import { extendTo, visitBetween } from "../ledger/cursor.js";
import type { Epoch } from "../ledger/epoch.js";
import type { Pool } from "../ledger/pool.js";
import { addSpread, type Histogram, quantileMs } from "./histogram.js";

export interface Latency {
  mean: number;
  p50: number;
  p99: number;
}

const figures = (histogram: Histogram, sumMs: number, count: number): Latency => ({
  mean: count > 0 ? sumMs / count : 0,
  p50: quantileMs(histogram, 0.5, count),
  p99: quantileMs(histogram, 0.99, count),
});

export const committedLatency = (pool: Pool): Latency =>
  figures(pool.latencies, pool.latencySumMs, pool.timed.count);

/** A transaction that still waits counts at its present age, where that raises a figure. */
export function latencySoFar(pool: Pool, nowMs: number): Latency {
  const { log, timed } = pool;
  const histogram = { cells: pool.latencies.cells.slice() };
  let sumMs = pool.latencySumMs;
  visitBetween(log, timed, extendTo(log, timed, log.count), (count, firstMs, gapMs) => {
    const [youngestMs, oldestMs] = [nowMs - firstMs - (count - 1) * gapMs, nowMs - firstMs];
    sumMs += (count * (youngestMs + oldestMs)) / 2;
    addSpread(histogram, youngestMs, oldestMs, count);
  });
  const all = figures(histogram, sumMs, log.count);
  const { mean, p50, p99 } = committedLatency(pool);
  return { mean: Math.max(mean, all.mean), p50: Math.max(p50, all.p50), p99: Math.max(p99, all.p99) };
}

/**
 * A wait beyond this is a stall. A working chain may lose a few rounds in a row, though a long timeout excuses only
 * so much, and mined blocks come at random.
 */
export function stallThresholdMs({ config, proposers }: Epoch): number {
  const { blockIntervalMs, timeoutMs, confirmations } = config;
  if (proposers === "mining") return (15 + 2 * confirmations) * blockIntervalMs;
  return 5 * blockIntervalMs + Math.min(5 * timeoutMs, 30_000);
}
