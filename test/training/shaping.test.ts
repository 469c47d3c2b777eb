import { expect, test } from "vitest";
import { withDelayCredit } from "#training/shaping";

const rows = (delays: number[]) => Float32Array.from(delays.flatMap((delay) => [0.9, delay]));

/** Four sub-envs that observe the given delays in turn. The first ends an episode at each step, with a delay of 0.7. */
function scripted(names: string[], ...delays: number[][]) {
  const next = () => ({ observations: rows(delays.shift() ?? []) });
  return {
    envs: 4,
    observationSpace: { names },
    reset: async () => next(),
    step: async () => ({
      ...next(),
      rewards: new Float64Array(4).fill(0.5),
      finalObservations: [rows([0.7]), null, null, null],
    }),
  };
}

test("a fall of the delay earns, a rise costs, and short delays and restarts count for nothing", async () => {
  const delays = [0.1, 0.8, 0.4, 0.1];
  const env = withDelayCredit(scripted(["load", "delayMs"], [0.8, 0.7, 0.2, 0.55], delays, delays), 4);
  await env.reset();
  for (const expected of [
    [0.9, 0.1, 0.5, 0.9],
    [-0.5, 0.5, 0.5, 0.5],
  ]) {
    const { rewards, unshapedRewards } = await env.step(new Int32Array(4));
    expect([...rewards]).toEqual(expected.map((reward) => expect.closeTo(reward, 5)));
    expect([...unshapedRewards]).toEqual([0.5, 0.5, 0.5, 0.5]);
  }
});

test("it needs the delay among the features", () => {
  expect(() => withDelayCredit(scripted(["load", "other"]), 1)).toThrow(/delayCredit: .* no delayMs/);
});
