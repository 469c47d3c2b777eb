import { expect, test } from "vitest";
import { delayShaper } from "#agents/learners/shaping";

const space = (...names: string[]) => ({ type: "Box", shape: [names.length], names });

/** A step of one sub-env for each pair of delays. */
const stepOf = (delays: [number, number][]) => ({
  observations: Float32Array.from(delays.flatMap(([before]) => [0.9, before])),
  nextObservations: Float32Array.from(delays.flatMap(([, after]) => [0.1, after])),
  rewards: delays.map(() => 0.5),
});

test("a fall of the delay earns, a rise costs, and short delays count for nothing", () => {
  const step = stepOf([
    [0.8, 0.7],
    [0.7, 0.8],
    [0.2, 0.4],
    [0.55, 0.1],
  ]);
  const { rewards } = delayShaper(space("load", "delayMs"), 4)(step);
  expect([...rewards]).toEqual([0.9, 0.1, 0.5, 0.9].map((reward) => expect.closeTo(reward, 5)));
  expect(step.rewards).toEqual([0.5, 0.5, 0.5, 0.5]);
});

test("it needs the delay among the features, unless it is off", () => {
  const step = stepOf([[0.8, 0.7]]);
  expect(delayShaper(space("load", "other"), 0)(step).rewards).toEqual([0.5]);
  expect(() => delayShaper(space("load", "other"), 1)).toThrow(/delayCredit: .* no delayMs/);
});
