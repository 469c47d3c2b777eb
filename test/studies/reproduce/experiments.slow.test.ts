// The experiments at their full size. HotStuff on AWS is in the quick suite.
import { expect, test } from "vitest";
import { type Check, check } from "#studies/reproduce/check";
import { drawFigure } from "#studies/reproduce/figure";
import { findExperiments } from "#studies/reproduce/index";

function run(name: string): Check[] {
  const { checks, figure } = findExperiments([name])[0].run({ seed: 1 });
  if (figure) expect(drawFigure(figure)).not.toMatch(/NaN|undefined/);
  return checks;
}

const missesOf = (checks: Check[]): Check[] => checks.filter(({ met }) => !met);

test.each([
  ["closed-forms", 18],
  ["profiling", 30],
  ["switching", 9],
])("%s meets all %d expectations", (name, count) => {
  const checks = run(name);
  expect(checks).toHaveLength(count);
  expect(missesOf(checks)).toEqual([]);
});

// One 99 % interval in a hundred misses by chance. Half as wide again, one in a thousand does.
test.each([
  ["bitcoin", 16],
  ["selfish", 18],
  ["qbd", 35],
])("%s meets its %d expectations within sampling error", (name, count) => {
  const checks = run(name).map((claim) => check({ ...claim, margin: 1.5 * claim.margin }));
  expect(checks).toHaveLength(count);
  expect(missesOf(checks)).toEqual([]);
});

test("mva predicts the saturation throughput within 15 %, except where it says that it is rough", () => {
  const rough = /outlasts the timeout|LAN, with the mempool/;
  const checks = run("mva").filter(({ label }) => label.includes("saturation") && !rough.test(label));
  expect(checks.length).toBeGreaterThan(110);
  expect(missesOf(checks)).toEqual([]);
});
