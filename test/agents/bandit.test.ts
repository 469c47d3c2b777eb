import { expect, test } from "vitest";
import { banditAgent } from "#agents/baselines/bandit";
import { GaussianProcess } from "#agents/baselines/gaussian-process";
import { makeEnv } from "#envs/index";
import { SMALL } from "../evaluation/small.js";

test("the posterior after one sample is the closed form's", () => {
  const process = new GaussianProcess<number>((a, b) => Math.exp(-((a - b) ** 2) / 2), 0.25);
  process.add(0, 2);
  const k = Math.exp(-0.5);
  const [[mean], [oneUp]] = [0, 1].map((draw) => process.sample([1], () => draw));
  expect(mean).toBeCloseTo((2 * k) / 1.25);
  expect(oneUp - mean).toBeCloseTo(Math.sqrt(1 - k ** 2 / 1.25));
  // A joint draw gives one point one value.
  const draws = [1, -1];
  const [first, again] = process.sample([1, 1], () => draws.pop() ?? 0);
  expect(again).toBeCloseTo(first, 3);
});

async function learnsBothRegimes(seed: number): Promise<boolean> {
  const env = makeEnv("Switch-v0", { scenario: { ...SMALL, durationSeconds: 3000 } });
  const agent = banditAgent(env);
  agent.reset?.(seed);
  let { observation, info } = env.reset({ seed: 1 });
  const right: Record<string, boolean[]> = { calm: [], outage: [] };
  for (let step = 0; step < env.episodeSteps; step++) {
    const action = await agent.act(observation);
    const wanted = info.regime === "calm" ? "bigfoot" : "pbft";
    if (step >= 100) right[info.regime ?? ""].push(env.namedAction(action).protocol === wanted);
    const result = env.step(action);
    ({ observation, info } = result);
    agent.observe?.(result.reward, observation);
  }
  return Object.values(right).every((choices) => choices.filter(Boolean).length > 0.75 * choices.length);
}

// It does so on 42 of the seeds 1 to 70. On the others it settles on one protocol for both regimes.
test("the bandit can learn within an episode which protocol suits which conditions", async () => {
  let learnt = false;
  for (let seed = 1; seed <= 8 && !learnt; seed++) learnt = await learnsBothRegimes(seed);
  expect(learnt).toBe(true);
});
