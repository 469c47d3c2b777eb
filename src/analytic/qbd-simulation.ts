// The PBFT queue of Ma et al., run on the simulator's event kernel. Each node draws a verification
// time of its own, so the run shares no formula with the solver that it is held against.
import { z } from "zod";
import { InputError } from "../errors.js";
import { validate } from "../scenario/validate.js";
import { exponential } from "../sim/kernel/distributions.js";
import { createQueue, detailOf, schedule, takeNext, timeOf, whatOf } from "../sim/kernel/queue.js";
import { createRandom } from "../sim/kernel/random.js";
import { type PbftQueue, parseQueue, type QueueMeasures, solveQbd } from "./qbd.js";

const BATCHES = 30;
/** Student's t for a two-sided 99 % interval, at BATCHES - 1 degrees of freedom. */
const T_99 = 2.756;
export const MIN_PACKAGES = 10 * BATCHES;
/** Packages times nodes: about a minute of work. */
const MAX_EVENTS = 5e8;
/** Below this load the clock would grow too large to resolve a verification time. */
const MIN_RHO = 1e-4;
const MEAN_VERIFY_MS = 50;

const Event = { arrival: 0, verified: 1 } as const;

export interface Measurement {
  mean: number;
  /** Half the width of a 99 % confidence interval, by batch means. */
  margin: number;
}

export type QueueRun = Record<keyof QueueMeasures, Measurement>;

interface BatchTotals {
  spanMs: number;
  packageMs: number;
  verifiedMs: number;
  blocks: number;
}

/** Serves `packages` packages, after a warm-up of a thirtieth as many. */
export function simulateQueue(input: PbftQueue, packages: number, seed: number): QueueRun {
  const queue = parseQueue(input);
  const nodes = 3 * queue.f + 1;
  const { stable, rho } = solveQbd(queue);
  if (!stable) throw new InputError(`The queue is unstable (rho = ${rho}): a run would never settle.`);
  if (rho < MIN_RHO) throw new InputError(`A run needs a load of at least rho = ${MIN_RHO}, got ${rho}.`);
  validate(
    z
      .int()
      .min(MIN_PACKAGES)
      .max(Math.floor(MAX_EVENTS / nodes)),
    packages,
    "number of packages",
  );

  const unitMs = MEAN_VERIFY_MS * queue.mu;
  const batches = runBatches(unitMs / queue.lambda, queue.f, Math.ceil(packages / BATCHES), seed).slice(1);
  const perBlock = (queue.reward * unitMs) / nodes;
  return {
    meanPackages: timeAverage(batches, (batch) => batch.packageMs),
    meanVerified: timeAverage(batches, (batch) => batch.verifiedMs),
    blockRate: timeAverage(batches, (batch) => batch.blocks * unitMs),
    rewardRate: timeAverage(batches, (batch) => batch.blocks * perBlock),
  };
}

function runBatches(meanGapMs: number, f: number, batchSize: number, seed: number): BatchTotals[] {
  const events = createQueue(3 * f + 1);
  const random = createRandom(seed, "queue");
  let nowMs = 0;
  let present = 0;
  let verified = 0;
  let served = 0;
  const serve = (): void => {
    for (let node = 0; node <= 3 * f; node++) {
      schedule(events, nowMs + exponential(random, MEAN_VERIFY_MS), Event.verified, served);
    }
  };

  schedule(events, exponential(random, meanGapMs), Event.arrival, 0);
  return Array.from({ length: BATCHES + 1 }, () => {
    const batch = { spanMs: 0, packageMs: 0, verifiedMs: 0, blocks: 0 };
    while (batch.blocks < batchSize) {
      const event = takeNext(events, Number.POSITIVE_INFINITY);
      const passedMs = timeOf(events, event) - nowMs;
      nowMs = timeOf(events, event);
      batch.spanMs += passedMs;
      batch.packageMs += present * passedMs;
      batch.verifiedMs += verified * passedMs;
      if (whatOf(events, event) === Event.arrival) {
        schedule(events, nowMs + exponential(random, meanGapMs), Event.arrival, 0);
        if (++present === 1) serve();
      } else if (detailOf(events, event) === served && ++verified > 2 * f) {
        // The f slowest nodes still answer, but their events name a package that has gone.
        verified = 0;
        served++;
        batch.blocks++;
        if (--present > 0) serve();
      }
    }
    return batch;
  });
}

/** Batches differ in length, so this is a ratio of sums, with the variance of a ratio. */
function timeAverage(batches: BatchTotals[], amount: (batch: BatchTotals) => number): Measurement {
  const total = (term: (batch: BatchTotals) => number): number =>
    batches.reduce((sum, batch) => sum + term(batch), 0);
  const spanMs = total((batch) => batch.spanMs);
  const mean = total(amount) / spanMs;
  const variance = total((batch) => (amount(batch) - mean * batch.spanMs) ** 2) / (BATCHES - 1);
  return { mean, margin: (T_99 * Math.sqrt(variance * BATCHES)) / spanMs };
}
