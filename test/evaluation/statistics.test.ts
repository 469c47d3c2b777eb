import { expect, test } from "vitest";
import { estimateMean, hasGap, interquartileMean, shareOfGap } from "#evaluation/statistics";
import { createRandom, uniform } from "#src/sim/kernel/random";

test("the interquartile mean drops a quarter at each end, rounded down, as SciPy's trim_mean does", () => {
  expect(interquartileMean([1000, 1, 2, 3, 4, 5, 6, -1000])).toBe(3.5);
  expect(interquartileMean([1, 2, 3, 10, 99])).toBe(5);
  expect(interquartileMean([99, 1, 2, 3, 4, 6, 15])).toBe(6);
  expect(interquartileMean([1, 2, 9])).toBe(4);
  expect(interquartileMean([7])).toBe(7);
});

test("the interval of a mean is close to Student's", () => {
  // 1 to 10 has a standard error of 0.9574, and t(0.975, 9) is 2.262.
  const { mean, ci95 } = estimateMean([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  expect(mean).toBe(5.5);
  expect(Math.abs(ci95[0] - (5.5 - 2.166))).toBeLessThan(0.15);
  expect(Math.abs(ci95[1] - (5.5 + 2.166))).toBeLessThan(0.15);
});

test("95 % intervals of eight episodes hold the true mean about 95 % of the time", () => {
  const random = createRandom(1, "coverage");
  const draw = () => uniform(random) + uniform(random) + uniform(random);
  const intervals = Array.from({ length: 300 }, () => estimateMean(Array.from({ length: 8 }, draw)).ci95);
  const coverage = intervals.filter(([low, high]) => low <= 1.5 && 1.5 <= high).length / intervals.length;
  expect(coverage).toBeGreaterThan(0.915);
  expect(coverage).toBeLessThan(0.985);
});

test("one episode has no interval", () => {
  expect(estimateMean([4])).toEqual({ mean: 4, ci95: [4, 4] });
});

test("pairing removes what all agents share in an episode", () => {
  const floor = [10, 50, 90, 30, 70];
  const [agent, ceiling] = [3, 4].map((gain) => floor.map((x) => x + gain));
  const { mean, ci95 } = shareOfGap(agent, floor, ceiling);
  for (const value of [mean, ...ci95]) expect(value).toBeCloseTo(0.75);
  expect(hasGap(floor, ceiling)).toBe(true);
  expect(
    hasGap(
      floor,
      floor.map((x) => x + 0.9),
    ),
  ).toBe(false);
});
