// The searches for best-fixed and tuned-rule, on stand-in episodes whose best policy is known.
import { expect, test } from "vitest";
import { Follower, formatRule, type TreeRule } from "#agents/baselines/tree-rule";
import { Choices } from "#agents/choices";
import { Rng } from "#agents/rng";
import { makeEnv } from "#envs/index";
import { abridged } from "#evaluation/tuning/abridge";
import { Arena } from "#evaluation/tuning/arena";
import { searchFixed } from "#evaluation/tuning/fixed-search";
import { herded } from "#evaluation/tuning/herding";
import { searchRule } from "#evaluation/tuning/rule-search";

const STEPS = 20;
const regimes = { meanSeconds: 100, choices: [{ name: "a" }, { name: "b" }] };
const envOf = (env: object = {}) =>
  makeEnv("Trilemma-v1", { scenario: { nodes: 4, durationSeconds: 10 * STEPS, regimes, env } });

/** The load is read with noise, a step late, and not at all before the first step. */
function arenaOf(
  rewardOf: (levels: number[], busy: boolean, switched: boolean, seed: number) => number,
  busyIn = (step: number, seed: number) => step < STEPS / 2 === (seed % 2 === 0),
) {
  const count = { steps: 0 };
  const work = async (_: unknown, __: string, script: TreeRule & { actions: number[][] }, seed: number) => {
    const rng = new Rng(seed, "test");
    const isBusy = (step: number) => busyIn(step, seed);
    const follower = script.tree && new Follower(script.tree);
    const [rewards, rows]: number[][] = [[], []];
    for (let step = 0, held = ""; step < STEPS; step++, count.steps++) {
      const load = step === 0 ? Number.NaN : (isBusy(step - 1) ? 3000 : 500) * (1 + 0.05 * rng.normal());
      const noise = rng.uniform();
      const row = script.features.map((name: string) =>
        name === "arrivalTps" ? load : name === "rttMs" ? noise : 0,
      );
      const levels =
        follower?.next(Float32Array.from(row)).levels ?? script.actions[step] ?? script.actions[0];
      rewards.push(rewardOf(levels, isBusy(step), step > 0 && held !== String(levels), seed));
      rows.push(...row);
      held = String(levels);
    }
    return { rewards, backlogs: [], rows: Buffer.from(Float32Array.from(rows).buffer).toString("base64") };
  };
  return { count, arena: new Arena({ work } as never, {} as never, () => {}, STEPS) };
}

const distance = (a: number[], b: number[]) => a.reduce((sum, level, at) => sum + Math.abs(level - b[at]), 0);

test("best-fixed finds a protocol that wins only once it is tuned, within its budget", async () => {
  const env = envOf();
  const choices = new Choices(env);
  const [usual, best] = [choices.canonical(choices.start), [8, 2, 5, 0, 0, 3, 0, 2]];
  const { arena, count } = arenaOf((levels) =>
    levels[0] === best[0] ? 0.9 - 0.05 * distance(levels, best) : 0.8 - 0.01 * distance(levels, usual),
  );
  const { actions, steps } = await searchFixed(arena, env, choices, 24_000);
  expect(actions[0]).toEqual(best);
  expect(new Set(actions.map(([protocol]) => protocol)).size).toBe(12);
  for (const levels of actions) expect(choices.canonical(levels)).toEqual(levels);
  expect(steps).toBe(count.steps);
  expect(steps).toBeLessThanOrEqual(24_000);
});

test("in a family, best-fixed does not keep a small block that chokes a few deployments", async () => {
  const variants = [{ nodes: 4 }, { nodes: 5 }];
  const env = makeEnv("Trilemma-v1", { scenario: { nodes: 5, durationSeconds: 10 * STEPS, variants } });
  // Each level up costs 0.001, and the four smallest lose 0.5 in one deployment of 16. So the fifth is best.
  const { arena, count } = arenaOf(
    ([, , block], _, __, seed) => 0.9 - 0.001 * block - (block < 4 && seed % 16 === 13 ? 0.5 : 0),
  );
  const { actions } = await searchFixed(arena, env, new Choices(env), 12_000);
  expect(actions[0][2]).toBe(4);
  expect(count.steps).toBeLessThanOrEqual(12_000);
});

test.each([
  ["finds the best action for each load", 0],
  ["stays constant where a switch costs more than it gains", 4],
])("tuned-rule %s", async (_, price) => {
  const env = envOf({ mask: { protocol: ["pbft"] }, reward: { prices: { switch: price } } });
  const choices = new Choices(env);
  const fixed = [0, 0, 4, 2, 2, 1, 0, 0];
  // Calm steps want a committee two levels up and a shorter interval.
  const calm = [0, 0, 4, 1, 2, 3, 0, 0];
  const { arena, count } = arenaOf(
    (levels, busy, switched) =>
      0.9 - (busy ? 0.06 * distance(levels, fixed) : 0.04 * distance(levels, calm)) - (switched ? price : 0),
  );
  const { rule } = await searchRule(arena, env, choices, [fixed], 3000);
  const text = formatRule(rule, choices, false).split("\n");
  expect(count.steps).toBeLessThanOrEqual(3000);
  if (price > 0) return expect(text).toEqual([choices.describe(fixed)]);
  expect(text.slice(1)).toEqual([`  ${choices.describe(fixed)}`, "else:", `  ${choices.describe(calm)}`]);
  expect(text[0]).toMatch(/^if arrivalTps > [12]000:$/);
});

test("in a family, tuned-rule finds a protocol that pays in few deployments and loses in the most", async () => {
  const variants = [{ nodes: 4 }, { nodes: 5 }];
  const env = makeEnv("Switch-v1", { scenario: { nodes: 5, durationSeconds: 10 * STEPS, variants } });
  const choices = new Choices(env);
  const arms = choices.protocols.map((protocol) => [protocol]);
  // A quarter are busy. The last protocol gains 0.5 a step in one of four such deployments, and loses 0.05 in the others.
  const rewardOf = ([protocol]: number[], busy: boolean, _: boolean, seed: number) => {
    if (protocol !== arms.length - 1) return protocol === 0 ? 0.5 : 0.3;
    return busy && seed % 16 === 13 ? 1 : 0.45;
  };
  const { arena, count } = arenaOf(rewardOf, (_, seed) => seed % 4 === 1);
  const { rule } = await searchRule(arena, env, choices, arms, 10_000);
  const follow = (load: number) => new Follower(rule.tree).next(Float32Array.of(load)).levels;
  expect(rule.features).toEqual(["arrivalTps"]);
  expect([follow(500), follow(3000)]).toEqual([arms[0], arms.at(-1)]);
  expect(count.steps).toBeLessThanOrEqual(10_000);
});

test("herding puts a mixed episode first, and then balances the others", () => {
  const episodes = [
    [0, 0],
    [0, 0],
    [1, 1],
    [0, 1],
    [1, 1],
  ].map((values) => values.map((value) => [value]));
  expect(herded(episodes)).toEqual([3, 0, 2, 1, 4]);
});

test("an abridged scenario keeps its first step, and every later event in proportion", () => {
  const timeline = [5, 110, 610].map((atSeconds) => ({ atSeconds }));
  const { scenario } = makeEnv("Trilemma-v1", { scenario: { durationSeconds: 610, timeline, regimes } });
  const short = abridged(scenario, 10, 12);
  expect(short?.timeline?.map(({ atSeconds }) => atSeconds)).toEqual([5, 30, 130]);
  expect([short?.durationSeconds, short?.regimes?.meanSeconds]).toEqual([130, 20]);
  expect(abridged(scenario, 10, 40)).toBeNull();
});
