import { deviation, mean } from "d3-array";

/** A null end is open. */
export type Range = [low: number | null, high: number | null];

export interface Claim {
  label: string;
  /** From a closed form, a paper or a measurement: never from a run of this simulator. */
  expected: number | Range;
  measured: number;
  /** Relative error allowed. */
  tolerance?: number;
  /** Half the width of the measurement's 99 % confidence interval, which is allowed too. */
  margin?: number;
}

export interface Check extends Required<Claim> {
  /** Relative to the nearest expected value, so 0 inside a range. Absolute where that value is 0. */
  error: number;
  met: boolean;
}

export function check({ label, expected, measured, tolerance = 0, margin = 0 }: Claim): Check {
  const [low, high] = typeof expected === "number" ? [expected, expected] : expected;
  const nearest = Math.min(Math.max(measured, low ?? -Infinity), high ?? Infinity);
  const scale = Math.abs(nearest) || 1;
  const met = Math.abs(measured - nearest) <= tolerance * scale + margin;
  return { label, expected, measured, tolerance, margin, error: (measured - nearest) / scale, met };
}

/** Independent runs behind each confidence interval. */
export const RUNS = 10;
/** Student's t for a two-sided 99 % interval, at RUNS - 1 degrees of freedom. */
const T_99 = 3.25;

/** The mean of RUNS independent samples, with its margin. */
export function estimate(samples: number[]): { measured: number; margin: number } {
  return {
    measured: mean(samples) as number,
    margin: (T_99 * (deviation(samples) as number)) / Math.sqrt(RUNS),
  };
}
