import { describe, expect, test } from "vitest";
import { loadLearner } from "#agents/learners/index";
import { emptyStats, isSignificant, record } from "#agents/learners/playbook/evidence";
import { playbookKind } from "#agents/learners/playbook/model";
import { policyAgent } from "#agents/policy";
import { Rng } from "#agents/rng";
import { signatureOf } from "#agents/spaces";
import { makeVectorEnv } from "#envs/vector";
import { trainingLoop } from "#training/loop";

// With no origin the network takes level 0 everywhere, so whatever else the policy does, it has learnt.
async function learn(task: string, steps = 24_000, settings = {}) {
  const module = new URL("./fixtures/spells.mjs", import.meta.url);
  const vector = await makeVectorEnv({ module, name: task }, { envs: 16, workers: 0 });
  const { envs, observationSpace, actionSpace } = vector;
  const rng = new Rng(1, "test");
  const kind = await loadLearner("playbook");
  const context = { envs, observationSpace, actionSpace, rng };
  const create = (settings = {}, other = {}) =>
    kind.create({ ...context, ...other }, { features: ["load"], ...settings });
  const learner = create(settings);
  const position = { steps: 0, episodes: 0, seedIndex: 0 };
  for await (const _ of trainingLoop(vector, learner, { steps, seed: 1 }, position));
  await vector.close();
  const signature = signatureOf(vector);
  const agent = policyAgent({ agent: "playbook", ...signature, model: learner.model() }, vector);
  const at = (load: number, delay = 0) => agent.act(Float32Array.of(load, delay));
  return { learner, create, signature, at };
}

test("each situation gets its best action, which holds nearby, and not far away or while behind", async () => {
  const { at, learner } = await learn("climb");
  expect(learner.diagnostics().situations).toBe(4);
  expect([at(0.2), at(0.6)]).toEqual([
    [1, 0],
    [2, 3],
  ]);
  expect(at(0.65)).toEqual([2, 3]);
  expect([at(0.9), at(0.6, 1)]).toEqual([
    [0, 0],
    [0, 0],
  ]);
});

test("a change that loses for three steps and pays after them is found", async () => {
  expect((await learn("investment")).at(0.6)).toEqual([1, 0]);
});

test("a change pays for what it costs once its situation is over", async () => {
  expect((await learn("smallMess")).at(0.6)).toEqual([1, 0]);
  expect((await learn("largeMess")).at(0.6)).toEqual([0, 0]);
});

test("the audit drops changes whose cost comes too late for a trial to see", async () => {
  expect((await learn("lateBill", 12_000, { auditShare: 0 })).at(0.6)).toEqual([1, 0]);
  const { at, learner } = await learn("lateBill");
  expect(learner.diagnostics().amended).toBe(0);
  expect(at(0.6)).toEqual([0, 0]);
  const [{ episodes, sum }] = learner.save().scores;
  expect(sum / episodes).toBeCloseTo(3 - 30 * 0.05, 5);
});

test("the audit gives up the shortest timeout everywhere if that pays, and only then", async () => {
  const [risky, safe] = [await learn("riskyHaste"), await learn("safeHaste")];
  expect([0.2, 0.6, 0.9].map((load) => risky.at(load)[1])).toEqual([1, 1, 1]);
  expect([0.2, 0.6, 0.9].map((load) => safe.at(load)[1])).toEqual([0, 0, 0]);
});

test("luck that the seed decides is not taken for a gain", async () => {
  const { learner } = await learn("luck");
  expect(learner.diagnostics().trials).toBeGreaterThan(300);
  expect(learner.diagnostics().adoptions).toBe(0);
});

test("a change that ends the episode counts as a loss, and its environment makes no more trials", async () => {
  const { learner, at } = await learn("fatal");
  expect(at(0.6)).toEqual([0, 0]);
  expect(learner.diagnostics().unpaired).toBeGreaterThan(0);
  const tallies = learner.save().pages.flatMap(({ tallies }) => tallies["1,"] ?? []);
  expect(tallies.some(({ trials, sum }) => trials > 0 && sum === -2 * trials)).toBe(true);
  // The other changes are worth nothing, so any gain of theirs would come from comparing two seeds.
  const others = learner.save().pages.flatMap(({ tallies }) => tallies["2,"] ?? []);
  expect(others.map(({ squares }) => squares)).toEqual([0, 0]);
});

test("a checkpoint restores the policy and the evidence, and a damaged one is refused", async () => {
  const { learner, create } = await learn("climb", 4000);
  const saved = JSON.parse(JSON.stringify(learner.save()));
  const restored = create();
  restored.restore(saved);
  expect(restored.model()).toEqual(learner.model());
  expect(restored.save()).toEqual({ ...saved, episodes: saved.episodes + 16 });
  expect(() => create().restore({ ...saved, pages: saved.pages.slice(1) })).toThrow(/does not fit/);
  expect(() => create().restore({ ...saved, scores: [] })).toThrow(/does not fit/);
  const pages = saved.pages.with(0, { ...saved.pages[0], taken: { "0,4": 1 } });
  expect(() => create().restore({ ...saved, pages })).toThrow(/does not fit/);
});

test("a playbook that does not fit its spaces is told from one that does", async () => {
  const { learner, signature } = await learn("climb", 1000);
  const model = learner.model();
  const fits = (edit: object) =>
    playbookKind.fits({ ...model, situations: { ...model.situations, ...edit } }, signature);
  const { pins, centres } = model.situations;
  expect(fits({})).toBe(true);
  for (const floors of [[0], [0, 4]]) expect(playbookKind.fits({ ...model, floors }, signature)).toBe(false);
  for (const edit of [
    { features: [2] },
    { behind: { feature: 2, edge: 0 } },
    { centres: centres.with(0, []) },
    { pins: pins.slice(1) },
    { pins: pins.with(0, [3, null]) },
    { pins: pins.with(0, [0]) },
  ])
    expect(fits(edit), JSON.stringify(edit)).toBe(false);
});

test("settings that leave nothing to learn are refused", async () => {
  const { create } = await learn("climb", 16);
  expect(() => create({ features: ["lode"] })).toThrow(/Unknown feature "lode".*load/);
  expect(() => create({}, { envs: 1 })).toThrow(/at least 2/);
  expect(() => create({ envsPerSeed: 1 })).toThrow(/envsPerSeed/);
  expect(() => create({ reach: 0.01 })).toThrow(/below the radius/);
});

describe("adoption", () => {
  const rule = { leastEpisodes: 6, doubt: 1.6 };
  const adopts = (gains: number[], episodeOf = (trial: number) => trial) => {
    const stats = emptyStats();
    for (const [trial, gain] of gains.entries()) record(stats, gain, episodeOf(trial), rule);
    return isSignificant(stats, rule);
  };

  test("a steady gain must add up to 1.6 × 0.3", () => {
    expect([47, 49].map((trials) => adopts(Array(trials).fill(0.01)))).toEqual([false, true]);
  });

  test("one windfall is not enough, however large", () => {
    expect(adopts([0, 0, 0, 0, 0, 50])).toBe(false);
  });

  test("trials in too few episodes are not enough", () => {
    const gains = Array(30).fill(1);
    expect([5, 6].map((episodes) => adopts(gains, (trial) => trial % episodes))).toEqual([false, true]);
  });
});
