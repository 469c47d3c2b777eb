// Times that both a chain and the simulator can tell, measured alike on each.
import { type Sample, total } from "./history.js";
import { mean, quantile } from "./observe.js";
import type { Timing } from "./what-if.js";

export interface Gauge {
  /** The blocks that it reads. */
  select(samples: readonly Sample[]): Sample[];
  real(sample: Sample): number;
  simulated(timing: Timing): number;
}

/**
 * Reads only blocks that needed one round. How many needed more is chance in a short stretch, and is
 * left to the faults. A chain need not report rounds: a failed one shows as most of a timeout.
 */
function ordinary(
  key: "intervalMs" | "commitMs",
  simulatedMs: (timing: Timing) => number[],
  timeoutMs: number,
): Gauge {
  const real = (sample: Sample): number => sample[key] ?? 0;
  const quick = <Item>(items: readonly Item[], ms: (item: Item) => number): Item[] => {
    const mostMs = quantile(items.map(ms), 0.25) + 0.75 * timeoutMs;
    return items.filter((item) => ms(item) <= mostMs);
  };
  return {
    select(samples) {
      const timed = samples.filter((sample) => sample[key] !== undefined);
      const first = timed.filter((sample) => sample.round === 0);
      return quick(first.length > 0 ? first : timed, real);
    },
    real,
    simulated: (timing) => mean(quick(simulatedMs(timing), Number), Number),
  };
}

export const ordinaryInterval = (timeoutMs: number): Gauge =>
  ordinary("intervalMs", (timing) => timing.intervalsMs, timeoutMs);

export const ordinaryCommit = (timeoutMs: number): Gauge =>
  ordinary("commitMs", (timing) => timing.commitsMs, timeoutMs);

/** The interval of blocks whose first proposer did not show. */
export const failedInterval: Gauge = {
  select: (samples) => samples.filter((sample) => sample.round === 1),
  real: (sample) => sample.intervalMs,
  simulated: ({ intervalsMs }) => Math.max(...intervalsMs),
};

export interface Reading {
  /** At least 0.1, since errors are taken as shares of it. */
  meanMs: number;
  standardErrorMs: number;
}

export function read(gauge: Gauge, samples: readonly Sample[]): Reading {
  const timesMs = gauge.select(samples).map(gauge.real);
  const meanMs = mean(timesMs, Number);
  const variance = total(timesMs, (ms) => (ms - meanMs) ** 2) / Math.max(1, timesMs.length - 1);
  return { meanMs: Math.max(0.1, meanMs), standardErrorMs: Math.sqrt(variance / timesMs.length) };
}
