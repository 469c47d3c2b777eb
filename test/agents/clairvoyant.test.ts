import { expect, test } from "vitest";
import { clairvoyantAgent } from "#agents/clairvoyant";
import type { Rival } from "#agents/rivals";
import type { Env } from "#envs/types";

const STEPS = 24;

/** Action 0 earns 0.5. Action 1 earns `invested(k)` in its k-th step in a row. */
function toy(invested: (streak: number) => number, step = 0, streak = 0): Env {
  return {
    actionSpace: { type: "Discrete", n: 2, dimensions: [{ name: "protocol", levels: ["a", "b"] }] },
    clone: () => toy(invested, step, streak),
    step([level]: number[]) {
      streak = level === 1 ? streak + 1 : 0;
      return {
        observation: new Float32Array(),
        reward: streak === 0 ? 0.5 : invested(streak),
        terminated: false,
        truncated: ++step === STEPS,
        info: { submitted: 0, crashed: [], byzantine: [] },
      };
    },
  } as unknown as Env;
}

async function total(env: Env, rivals: Rival[]): Promise<number> {
  const agent = clairvoyantAgent(env, [[0]], rivals);
  let sum = 0;
  for (let step = 0; step < STEPS; step++) sum += env.step(await agent.act(new Float32Array())).reward;
  return sum;
}

test("a rival shows the clairvoyant a gain that lies beyond its search", async () => {
  const slow = (streak: number) => (streak > 4 ? 1 : 0);
  expect(await total(toy(slow), [])).toBe(STEPS / 2);
  expect(await total(toy(slow), [() => [1]])).toBe(STEPS - 4);
});

test("a worse rival is not followed", async () => {
  expect(
    await total(
      toy(() => 0.25),
      [() => [1]],
    ),
  ).toBe(STEPS / 2);
});
