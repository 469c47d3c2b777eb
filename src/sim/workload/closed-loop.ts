// Clients that each send a transaction, wait for its reply, and think. They are counts, as transactions are.
import type { Workload } from "../../scenario/schema.js";
import { binomial } from "../kernel/distributions.js";
import type { Random } from "../kernel/random.js";

/** A client whose transaction the pool refuses waits this long before it thinks again. */
const REFUSED_MS = 1000;
/** Exponential think times are drawn for this share of their mean at a time, which lengthens them by under 0.5 %. */
const SLICE_SHARE = 0.1;
/** New clients with a fixed think time start in this many groups across it, and so not in step. */
const STARTING_GROUPS = 32;

interface Resting {
  readonly untilMs: number;
  /** Whether they then have an exponential think time before them. If not, they send at once. */
  readonly thinks: boolean;
  count: number;
}

export interface ClosedLoop {
  /** Transactions before this position of the log are not its clients'. */
  readonly firstPosition: number;
  population: number;
  /** Clients in an exponential think time. */
  thinking: number;
  /** Soonest first. */
  resting: Resting[];
  /** Clients that the pool refused during the present cohort. */
  refused: number;
  /** Clients that are no longer wanted, and leave when they have their reply. */
  leaving: number;
  /** Whether the present cohort is only a wait for the first who rest. */
  idle: boolean;
}

export function createLoop(firstPosition: number): ClosedLoop {
  return { firstPosition, population: 0, thinking: 0, resting: [], refused: 0, leaving: 0, idle: true };
}

const isExponential = ({ thinkMs = 0, thinkTimes }: Workload): boolean =>
  thinkMs > 0 && thinkTimes !== "fixed";

/** `count` clients begin to think at `atMs`. */
export function think(loop: ClosedLoop, workload: Workload, count: number, atMs: number): void {
  const gone = Math.min(count, loop.leaving);
  loop.leaving -= gone;
  if (gone === count) return;
  const thinks = isExponential(workload);
  const untilMs = thinks ? atMs : atMs + (workload.thinkMs ?? 0);
  const before = loop.resting.findLastIndex((other) => other.untilMs <= untilMs);
  loop.resting.splice(before + 1, 0, { untilMs, thinks, count: count - gone });
}

/** Adds clients, or sends away those who think and then, as their replies come, others. */
export function resize(loop: ClosedLoop, workload: Workload, nowMs: number): void {
  const more = (workload.clients as number) - loop.population;
  loop.population += more;
  const stay = Math.min(loop.leaving, Math.max(0, more));
  loop.leaving += Math.max(0, -more) - stay;
  // Those who think begin anew, since their think time may have changed. An exponential one has no memory.
  const starting = Math.max(0, more) - stay + loop.thinking;
  loop.thinking = 0;
  const { thinkMs = 0 } = workload;
  const groups = isExponential(workload) || thinkMs === 0 ? 1 : Math.min(STARTING_GROUPS, starting);
  for (let group = 0; group < groups; group++) {
    const count = Math.floor((starting + group) / groups);
    think(loop, workload, count, nowMs - (thinkMs * group) / groups);
  }
  for (const resting of loop.resting) {
    const gone = Math.min(resting.count, loop.leaving);
    resting.count -= gone;
    loop.leaving -= gone;
  }
}

export const nextWakeMs = ({ resting }: ClosedLoop): number =>
  resting[0]?.untilMs ?? Number.POSITIVE_INFINITY;

/** How many clients send from `startMs` until `endMs`. That is `startMs` itself for those who send at once. */
export function nextSenders(
  loop: ClosedLoop,
  workload: Workload,
  random: Random,
  startMs: number,
  sliceMs: number,
): { count: number; endMs: number } {
  const { thinkMs = 0 } = workload;
  const chanceWithin = (ms: number): number => (thinkMs > 0 ? -Math.expm1(-ms / thinkMs) : 1);
  think(loop, workload, loop.refused, startMs + REFUSED_MS);
  loop.refused = 0;
  let count = 0;
  while (nextWakeMs(loop) <= startMs) {
    const woken = loop.resting.shift() as Resting;
    const sending =
      woken.thinks && isExponential(workload)
        ? binomial(random, woken.count, chanceWithin(startMs - woken.untilMs))
        : woken.count;
    loop.thinking += woken.count - sending;
    count += sending;
  }
  loop.idle = count === 0 && loop.thinking === 0;
  if (loop.thinking === 0) return { count, endMs: loop.idle ? nextWakeMs(loop) : startMs };
  const lengthMs = Math.min(sliceMs, SLICE_SHARE * thinkMs);
  const sending = binomial(random, loop.thinking, chanceWithin(lengthMs));
  loop.thinking -= sending;
  return { count: count + sending, endMs: startMs + lengthMs };
}
