import { type Random, uniform } from "./random.js";

export function exponential(random: Random, mean: number): number {
  return -mean * Math.log(1 - uniform(random));
}

export function normal(random: Random): number {
  return Math.sqrt(exponential(random, 2)) * Math.cos(2 * Math.PI * uniform(random));
}

/** The sum of `shape` >= 1 exponentials of mean 1, by Marsaglia and Tsang's method. */
export function gamma(random: Random, shape: number): number {
  const d = shape - 1 / 3;
  for (;;) {
    const x = normal(random);
    const v = (1 + x / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(uniform(random)) < (x * x) / 2 + d * (1 - v + Math.log(v))) return d * v;
  }
}

/** A Poisson count. From a mean of 10 it uses Hörmann's transformed rejection, whose cost does not grow with the mean. */
export function poisson(random: Random, mean: number): number {
  if (mean < 10) {
    const floor = Math.exp(-mean);
    let count = 0;
    for (let product = uniform(random); product > floor; product *= uniform(random)) count++;
    return count;
  }
  const b = 0.931 + 2.53 * Math.sqrt(mean);
  const a = -0.059 + 0.02483 * b;
  for (;;) {
    const u = uniform(random) - 0.5;
    const v = uniform(random);
    const edge = 0.5 - Math.abs(u);
    const count = Math.floor(((2 * a) / edge + b) * u + mean + 0.43);
    if (edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return count;
    if (count < 0 || (edge < 0.013 && v > edge)) continue;
    const height = (v * (1.1239 + 1.1328 / (b - 3.4))) / (a / (edge * edge) + b);
    if (Math.log(height) <= count * Math.log(mean) - mean - logFactorial(count)) return count;
  }
}

/** The successes in `trials`. Drawing the median of their uniforms halves them, so the cost is logarithmic. */
export function binomial(random: Random, trials: number, chance: number): number {
  let [successes, left, p] = [0, trials, chance];
  while (left > 8) {
    const rank = Math.ceil(left / 2);
    const below = gamma(random, rank);
    const median = below / (below + gamma(random, left + 1 - rank));
    if (median < p) [successes, left, p] = [successes + rank, left - rank, (p - median) / (1 - median)];
    else [left, p] = [rank - 1, p / median];
  }
  for (; left > 0; left--) if (uniform(random) < p) successes++;
  return successes;
}

function logFactorial(k: number): number {
  if (k < 8) return k < 2 ? 0 : Math.log(k) + logFactorial(k - 1);
  return (k + 0.5) * Math.log(k) - k + 0.5 * Math.log(2 * Math.PI) + 1 / (12 * k) - 1 / (360 * k ** 3);
}
