import { expect, test } from "vitest";
import type { BasePolicy } from "#agents/search/base-policies";
import { clairvoyantAgent } from "#agents/search/clairvoyant";
import { detours } from "#agents/search/detours";
import { foresight } from "#agents/search/foresight";
import type { Dimension, Env } from "#envs/types";

const STEPS = 24;

const PROTOCOL = { name: "protocol", levels: ["a", "b"] };
const COMMITTEE: Dimension[] = [
  { name: "protocol", levels: ["a"] },
  { name: "blockBytes", levels: [1, 2] },
  { name: "committeeShare", levels: [0.5, 1] },
];

type Pay = (streak: number, levels: number[], step: number) => number;

/** Level 0 of the last dimension earns 0.5. Level 1 earns `invested(k)` in its k-th step in a row. */
function toy(invested: Pay, dimensions: object[] = [PROTOCOL], step = 0, streak = 0): Env {
  return {
    actionSpace: { dimensions },
    clone: () => toy(invested, dimensions, step, streak),
    step(levels: number[]) {
      streak = levels.at(-1) === 1 ? streak + 1 : 0;
      return {
        observation: new Float32Array(),
        reward: streak === 0 ? 0.5 : invested(streak, levels, step),
        terminated: false,
        truncated: ++step === STEPS,
        info: { submitted: 0, crashed: [], byzantine: [] },
      };
    },
  } as unknown as Env;
}

async function total(env: Env, basePolicies: BasePolicy[]): Promise<number> {
  const agent = clairvoyantAgent(env, [env.actionSpace.dimensions.map(() => 0)], basePolicies);
  let sum = 0;
  for (let step = 0; step < STEPS; step++) sum += env.step(await agent.act(new Float32Array())).reward;
  return sum;
}

test("a base policy shows the clairvoyant a gain that lies beyond its search", async () => {
  const slow = (streak: number) => (streak > 4 ? 1 : 0);
  expect(await total(toy(slow), [])).toBe(STEPS / 2);
  expect(await total(toy(slow), [() => [1]])).toBe(STEPS - 4);
});

test("a worse base policy is not followed", async () => {
  expect(
    await total(
      toy(() => 0.25),
      [() => [1]],
    ),
  ).toBe(STEPS / 2);
});

test("the search finds a larger committee that pays only with a larger block", () => {
  const env = toy((_, [, block]) => block, COMMITTEE);
  expect(foresight([[0, 0, 0]])(env).levels).toEqual([0, 1, 1]);
});

test.each([0, 4, 8])(
  "a larger committee that pays late is taken up at step %i of a stretch",
  async (first) => {
    // Ruinous before `first`. From then on it costs 1/8 for three steps, and gains 1/2 after.
    const late: Pay = (streak, _, step) => (step < first ? -1 : streak > 3 ? 1 : 0.375);
    expect(await total(toy(late, COMMITTEE), [])).toBe(first * 0.5 + 3 * 0.375 + (STEPS - first - 3));
  },
);

test("detours leave a plan for the fallback, with each committee, only where it earns little", () => {
  const full = [0, 1, 1];
  const actions = [full, full, full, full];
  expect(detours({ actions, rewards: [0.9, 0.9, 0.9, 0.9] }, [0, 0, 1], COMMITTEE)).toEqual([]);
  expect(
    detours({ actions, rewards: [0.9, 0.9, 0, 0] }, [0, 0, 1], COMMITTEE).map((plan) => plan.join(" ")),
  ).toEqual(["0,1,1 0,1,1 0,0,0 0,0,0", "0,1,1 0,1,1 0,0,1 0,0,1"]);
});
