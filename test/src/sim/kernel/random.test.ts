import { expect, test } from "vitest";
import { exponential, gamma, poisson } from "#src/sim/kernel/distributions";
import { createRandom, uniform } from "#src/sim/kernel/random";

const DRAWS = 100_000;

test.each([
  ["uniform", uniform, 0.5, 1 / 12],
  ["exponential", (random) => exponential(random, 3), 3, 9],
  ["gamma", (random) => gamma(random, 5), 5, 5],
  ...[0.2, 9.9, 10, 50, 1e6].map((mean) => [
    `poisson ${mean}`,
    (random) => poisson(random, mean),
    mean,
    mean,
  ]),
])("%s has its mean and variance", (_, draw, mean, variance) => {
  const random = createRandom(3);
  const errors = Array.from({ length: DRAWS }, () => draw(random) - mean);
  const average = (values) => values.reduce((sum, value) => sum + value) / DRAWS;
  expect(Math.abs(average(errors))).toBeLessThan(4 * Math.sqrt(variance / DRAWS));
  expect(average(errors.map((error) => error ** 2)) / variance).toBeCloseTo(1, 1.2);
});

test("streams of neighbouring seeds and of different names are uncorrelated", () => {
  const base = createRandom(1, "workload");
  for (const other of [createRandom(2, "workload"), createRandom(1, "network")]) {
    let sum = 0;
    for (let i = 0; i < DRAWS; i++) sum += 12 * (uniform(base) - 0.5) * (uniform(other) - 0.5);
    expect(Math.abs(sum / DRAWS)).toBeLessThan(4 / Math.sqrt(DRAWS));
  }
});
