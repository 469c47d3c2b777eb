import type { Trace, Workload } from "../../scenario/schema.js";
import { gamma, poisson } from "../kernel/distributions.js";
import { createRandom, type Random, uniform } from "../kernel/random.js";
import { type ClosedLoop, createLoop, nextSenders, nextWakeMs, resize, think } from "./closed-loop.js";

/**
 * The source of transactions. It draws a cohort at a time: a Poisson count for a slice of time,
 * spread evenly over the slice at a random offset. So its cost does not depend on the rate.
 */
export interface Arrivals {
  workload: Workload;
  random: Random;
  sliceMs: number;
  traceStartMs: number;
  traceRow: number;
  /** Null unless the clients wait for replies. */
  loop: ClosedLoop | null;
  /** The present cohort. */
  endMs: number;
  firstMs: number;
  gapMs: number;
  txBytes: number;
  count: number;
  taken: number;
}

const SOURCE_KEYS = ["tps", "txBytes", "sizes", "clients", "thinkMs", "thinkTimes"] as const;

export function createArrivals(workload: Workload, seed: number, sliceMs: number): Arrivals {
  const loop = typeof workload.clients === "number" ? createLoop(0) : null;
  if (loop !== null) resize(loop, workload, 0);
  return {
    workload: Object.freeze(workload),
    random: createRandom(seed, "workload"),
    sliceMs,
    traceStartMs: 0,
    traceRow: 0,
    loop,
    endMs: 0,
    firstMs: 0,
    gapMs: 0,
    txBytes: 0,
    count: 0,
    taken: 0,
  };
}

/**
 * Goes on under another workload from `nowMs`, when the log has reached `position`. A new trace plays as if it had
 * begun at `traceStartMs`.
 */
export function changeWorkload(
  arrivals: Arrivals,
  workload: Workload,
  nowMs: number,
  traceStartMs: number,
  position: number,
): void {
  const old = arrivals.workload;
  arrivals.workload = Object.freeze(workload);
  const { trace } = workload;
  if (trace === old.trace && (trace !== undefined || SOURCE_KEYS.every((key) => old[key] === workload[key])))
    return;

  arrivals.loop = typeof workload.clients === "number" ? (arrivals.loop ?? createLoop(position)) : null;
  if (arrivals.loop !== null) {
    // Those of the cohort who have not sent yet are still thinking.
    if (typeof old.clients === "number") arrivals.loop.thinking += arrivals.count - arrivals.taken;
    resize(arrivals.loop, workload, nowMs);
  }
  arrivals.endMs = nowMs;
  arrivals.count = arrivals.taken;
  if (trace === undefined) return;
  const row = trace.atSeconds.findIndex((seconds) => traceStartMs + 1000 * seconds >= nowMs);
  arrivals.traceStartMs = traceStartMs;
  arrivals.traceRow = row < 0 ? trace.count.length : row;
}

/** How many of the present cohort have arrived by `nowMs`. */
export function arrivedBy(arrivals: Arrivals, nowMs: number): number {
  if (nowMs >= arrivals.endMs) return arrivals.count;
  if (nowMs < arrivals.firstMs || arrivals.count === 0) return 0;
  return Math.min(arrivals.count, Math.floor((nowMs - arrivals.firstMs) / arrivals.gapMs) + 1);
}

/** When the next transaction comes or, if the present cohort has none left, when the next cohort begins. */
export const nextArrivalMs = ({ taken, count, firstMs, gapMs, endMs }: Arrivals): number =>
  taken < count ? firstMs + taken * gapMs : endMs;

export function nextCohort(arrivals: Arrivals): void {
  const { workload, random, sliceMs } = arrivals;
  arrivals.taken = 0;
  arrivals.count = 0;
  if (workload.trace !== undefined) {
    nextOfTrace(arrivals, workload.trace);
  } else if (arrivals.loop !== null) {
    const { count, endMs } = nextSenders(arrivals.loop, workload, random, arrivals.endMs, sliceMs);
    spread(arrivals, count, endMs - arrivals.endMs);
    arrivals.endMs = endMs;
  } else if (workload.tps === 0) {
    arrivals.endMs = Number.POSITIVE_INFINITY;
  } else {
    spread(arrivals, poisson(random, (workload.tps * sliceMs) / 1000), sliceMs);
    arrivals.endMs += sliceMs;
  }
}

/** Makes the cohort `count` transactions in the `lengthMs` that follow the last one. */
function spread(arrivals: Arrivals, count: number, lengthMs: number): void {
  if (count === 0) return;
  const { workload, random } = arrivals;
  arrivals.count = count;
  arrivals.gapMs = lengthMs / count;
  arrivals.firstMs = arrivals.endMs + uniform(random) * arrivals.gapMs;
  arrivals.txBytes = workload.txBytes * (workload.sizes === "exponential" ? gamma(random, count) / count : 1);
}

/** `count` clients of the closed loop have their replies. What arrived until `nowMs` must have been taken. */
export function releaseClients(arrivals: Arrivals, loop: ClosedLoop, count: number, nowMs: number): void {
  think(loop, arrivals.workload, count, nowMs);
  if (loop.idle) arrivals.endMs = Math.min(arrivals.endMs, nextWakeMs(loop));
}

function nextOfTrace(arrivals: Arrivals, trace: Trace): void {
  const row = arrivals.traceRow++;
  if (row >= trace.count.length) {
    arrivals.endMs = Number.POSITIVE_INFINITY;
    return;
  }
  const startMs = arrivals.traceStartMs + 1000 * trace.atSeconds[row];
  arrivals.endMs = arrivals.traceStartMs + 1000 * trace.untilSeconds[row];
  arrivals.count = trace.count[row];
  arrivals.gapMs = (arrivals.endMs - startMs) / Math.max(1, arrivals.count);
  arrivals.firstMs = startMs + arrivals.gapMs / 2;
  arrivals.txBytes = trace.txBytes[row];
}
