import { addSpread, createHistogram, type Histogram } from "../metrics/histogram.js";
import { type Arrivals, arrivedBy, nextCohort } from "../workload/arrivals.js";
import { type ArrivalLog, extendRun, openRun, positionAt, prune } from "../workload/log.js";
import { type Cursor, EMPTY_CURSOR, extendTo, union, visitBetween } from "./cursor.js";

/** The bounded transaction pool. At all times submitted = committed + pending + dropped. */
export interface Pool {
  arrivals: Arrivals;
  log: ArrivalLog;
  /** Whether the log's last run can take the cohort's next transaction. */
  runOpen: boolean;
  submitted: number;
  dropped: number;
  /** What the final chain holds. A reversal can lower it. */
  committed: number;
  /** Whatever has been final at some time. */
  settled: Cursor;
  /** Those whose latency is recorded, each once: the settled ones or, under `workload.reply`, the answered ones. */
  timed: Cursor;
  latencySumMs: number;
  /** The summed arrival times of the transactions that are not timed. */
  waitingSumMs: number;
  latencies: Histogram;
  /** Since when transactions have waited with none becoming final; infinite while none waits. */
  stallSinceMs: number;
  /** The longest such time that has ended. */
  longestStallMs: number;
}

export function createPool(arrivals: Arrivals): Pool {
  return {
    arrivals,
    log: { runs: [], count: 0, bytes: 0 },
    runOpen: false,
    submitted: 0,
    dropped: 0,
    committed: 0,
    settled: EMPTY_CURSOR,
    timed: EMPTY_CURSOR,
    latencySumMs: 0,
    waitingSumMs: 0,
    latencies: createHistogram(),
    stallSinceMs: Number.POSITIVE_INFINITY,
    longestStallMs: 0,
  };
}

export const pendingOf = (pool: Pool): number => pool.log.count - pool.committed;

/**
 * Takes in what has arrived by `nowMs`. Room opens only at a commit, and each commit calls this
 * first, so taking arrivals in late drops the very same ones as taking each in on time.
 */
export function admit(pool: Pool, nowMs: number): void {
  const { arrivals, log } = pool;
  for (;;) {
    const due = arrivedBy(arrivals, nowMs) - arrivals.taken;
    if (due > 0) {
      const admitted = Math.max(0, Math.min(due, arrivals.workload.poolTransactions - pendingOf(pool)));
      if (admitted > 0) {
        const { firstMs, taken, gapMs, txBytes } = arrivals;
        if (!pool.runOpen) openRun(log, firstMs + taken * gapMs, gapMs, txBytes);
        extendRun(log, admitted);
        pool.stallSinceMs = Math.min(pool.stallSinceMs, firstMs + taken * gapMs);
        pool.waitingSumMs += admitted * (firstMs + (taken + (admitted - 1) / 2) * gapMs);
      }
      pool.runOpen = admitted === due;
      pool.submitted += due;
      pool.dropped += due - admitted;
      arrivals.taken += due;
      if (arrivals.loop !== null) arrivals.loop.refused += due - admitted;
    }
    if (nowMs < arrivals.endMs) return;
    nextCohort(arrivals);
    pool.runOpen = false;
  }
}

/** Records that the final chain now ends at `cursor`. Its transactions wait on until they are executed. */
export function settle(pool: Pool, cursor: Cursor, nowMs: number, executedMs: number): void {
  admit(pool, nowMs);
  const before = pool.settled;
  pool.committed = cursor.count;
  pool.settled = union(pool.log, before, cursor);
  if (!pool.arrivals.workload.reply) recordLatencies(pool, pool.settled, executedMs);
  if (pool.settled.count > before.count) {
    pool.longestStallMs = longestStallMs(pool, nowMs);
    pool.stallSinceMs = pool.settled.count < pool.log.count ? nowMs : Number.POSITIVE_INFINITY;
  }
  prune(pool.log, pool.timed.position);
}

/** Ends the wait of the transactions that `until` holds beyond those that are timed. */
export function recordLatencies(pool: Pool, until: Cursor, endMs: number): void {
  visitBetween(pool.log, pool.timed, until, (count, firstMs, gapMs) => {
    const longestMs = endMs - firstMs;
    const shortestMs = longestMs - (count - 1) * gapMs;
    pool.latencySumMs += (count * (shortestMs + longestMs)) / 2;
    pool.waitingSumMs -= count * (firstMs + ((count - 1) * gapMs) / 2);
    addSpread(pool.latencies, shortestMs, longestMs, count);
  });
  pool.timed = until;
}

/** The longest time so far in which transactions waited and none became final. */
export const longestStallMs = (pool: Pool, nowMs: number): number =>
  Math.max(pool.longestStallMs, nowMs - pool.stallSinceMs);

/** The summed age of the transactions that wait. */
export function waitingAgeMs(pool: Pool, nowMs: number): number {
  const waiting = pool.log.count - pool.timed.count;
  // Rounding leaves a trace in the sum, which must not pass for an age.
  return waiting === 0 ? 0 : Math.max(0, waiting * nowMs - pool.waitingSumMs);
}

/** How many of the waiting transactions arrived at or before `timeMs`. */
export function waitingSince(pool: Pool, timeMs: number): number {
  return extendTo(pool.log, pool.timed, positionAt(pool.log, timeMs)).count - pool.timed.count;
}
