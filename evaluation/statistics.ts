import { createRequire } from "node:module";
import { Rng } from "../agents/rng.js";
import type { Estimate, Interval } from "./result.js";

// The CommonJS build is ready at once, where the ES one has to be awaited.
type Cephes = typeof import("cephes", { with: { "resolution-mode": "require" }});
const { ndtri: normalQuantile, stdtri: studentQuantile }: Cephes = createRequire(import.meta.url)("cephes");

const RESAMPLES = 5000;

/** Draws `count` indices below `count`, with replacement. */
type Resample = (count: number) => number[];

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const mean = (values: number[]): number => sum(values) / values.length;

const meanAt = (values: number[], indices: number[]): number => mean(indices.map((i) => values[i]));

export const differences = (values: number[], from: number[]): number[] => values.map((x, i) => x - from[i]);

export function standardError(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(sum(values.map((x) => (x - centre) ** 2)) / (values.length - 1) / values.length);
}

/** What turns the standard error of `count` values into half of a 95 % interval. */
export const studentFactor = (count: number): number => studentQuantile(count - 1, 0.975);

/** The 25 % trimmed mean, as in rliable and SciPy: a quarter of the values, rounded down, goes at each end. */
export function interquartileMean(values: number[]): number {
  const cut = Math.floor(values.length / 4);
  return mean(values.toSorted((a, b) => a - b).slice(cut, values.length - cut));
}

/**
 * A statistic of `episodes` episodes with its 95 % percentile bootstrap interval. The plain interval is too
 * narrow for small samples, so it is stretched by the ratio that makes it Student's for a normal mean.
 */
function bootstrap(episodes: number, statistic: (resample: Resample) => number): Estimate {
  const estimate = statistic((count) => Array.from({ length: count }, (_, index) => index));
  if (episodes < 2) return { mean: estimate, ci95: [estimate, estimate] };
  const rng = new Rng(0, "bootstrap");
  const resample: Resample = (count) => {
    const indices: number[] = [];
    while (indices.length < count) indices.push(rng.below(count));
    return indices;
  };
  const draws = Float64Array.from({ length: RESAMPLES }, () => statistic(resample))
    .filter(Number.isFinite)
    .sort();
  const stretch = (Math.sqrt(episodes / (episodes - 1)) * studentFactor(episodes)) / normalQuantile(0.975);
  const end = (share: number): number =>
    estimate + stretch * (draws[Math.round(share * (draws.length - 1))] - estimate);
  return { mean: estimate, ci95: [end(0.025), end(0.975)] };
}

export const estimateMean = (values: number[]): Estimate =>
  bootstrap(values.length, (resample) => meanAt(values, resample(values.length)));

export const iqmInterval = (values: number[]): Interval =>
  bootstrap(values.length, (resample) => interquartileMean(resample(values.length).map((i) => values[i])))
    .ci95;

/** How far the returns get from `floor` to `ceiling`, all on the same episodes. */
export const shareOfGap = (returns: number[], floor: number[], ceiling: number[]): Estimate =>
  bootstrap(floor.length, (resample) => {
    const episodes = resample(floor.length);
    const base = meanAt(floor, episodes);
    return (meanAt(returns, episodes) - base) / (meanAt(ceiling, episodes) - base);
  });

/** A share of a gap below this part of the baseline's return is mostly noise. */
export const MIN_GAP = 0.02;

export const hasGap = (floor: number[], ceiling: number[]): boolean =>
  mean(ceiling) - mean(floor) > MIN_GAP * Math.abs(mean(floor));
