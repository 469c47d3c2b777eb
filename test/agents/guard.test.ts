import { expect, test } from "vitest";
import { loadLearner } from "#agents/learners/index";
import { nearestLevels } from "#agents/levels";
import { policyAgent } from "#agents/policy";
import { Rng } from "#agents/rng";
import { signatureOf } from "#agents/spaces";
import { makeEnv } from "#envs/index";
import { Observer, readObservation } from "#envs/observation";

const scenario = {
  nodes: 10,
  durationSeconds: 300,
  network: { bandwidthMbps: 20 },
  workload: { tps: 600, txBytes: 2000 },
  timeline: [{ atSeconds: 20, workload: { tps: 10 } }],
};
const GREEDY = {
  protocol: "pbft",
  blockBytes: 4e6,
  blockIntervalMs: 100,
  timeoutMs: 6000,
  committeeShare: 1,
};

const kind = await loadLearner("playbook");

/** A playbook whose floors make it ask for `levels` in every situation. */
function greedyAgent(env: ReturnType<typeof makeEnv>, levels: number[], settings = {}) {
  const { observationSpace, actionSpace } = env;
  const learner = kind.create({ envs: 2, observationSpace, actionSpace, rng: new Rng(1, "test") }, settings);
  const model = { ...learner.model(), floors: levels };
  return policyAgent({ agent: "playbook", ...signatureOf(env), model }, env);
}

function blockAfterGuard(readings: object, asked: object = {}) {
  const env = makeEnv("Trilemma-v0", { scenario });
  const start = readObservation(env.reset({ seed: 1 }).observation, env.observationSpace);
  const observation = new Observer(env.id, env.settings.actions).observe(
    { ...start, failedRounds: 1, delayMs: 10_000, ...readings },
    "pbft",
    () => undefined,
  );
  const levels = nearestLevels(env.actionSpace, { ...GREEDY, ...asked });
  const result = [...(greedyAgent(env, levels).act(observation) as number[])];
  expect(result.with(1, 0)).toEqual(levels.with(1, 0));
  return env.namedAction(result).blockBytes;
}

test("a stalling chain gets the largest block that a leader can send in time", () => {
  // 6 s of 20 Mbit/s are 15 MB: 1.67 MB for each of nine peers, and 3.3 MB for a committee of 55 %.
  expect(blockAfterGuard({})).toBe(1e6);
  expect(blockAfterGuard({}, { committeeShare: 0.55 })).toBe(2e6);
  expect(blockAfterGuard({}, { timeoutMs: 3000 })).toBe(500_000);
  expect(blockAfterGuard({ bandwidthMbps: 1 })).toBe(250_000);
});

test("the guard leaves alone a block that fits, and a chain that is not both failing and behind", () => {
  expect(blockAfterGuard({}, { blockBytes: 250_000 })).toBe(250_000);
  expect(blockAfterGuard({ bandwidthMbps: 100 })).toBe(4e6);
  expect(blockAfterGuard({ failedRounds: 0 })).toBe(4e6);
  expect(blockAfterGuard({ delayMs: 2000 })).toBe(4e6);
});

test("in an overload, a playbook that asks for the largest block shrinks it, unless its guard is off", () => {
  const env = makeEnv("Trilemma-v0", { scenario });
  const blocksInForce = (settings: object) => {
    const agent = greedyAgent(
      env,
      nearestLevels(env.actionSpace, { ...GREEDY, proposer: "rolling" }),
      settings,
    );
    let { observation } = env.reset({ seed: 1 });
    const sizes = new Set<number>();
    for (let step = 0; step < env.episodeSteps; step++) {
      const result = env.step(agent.act(observation));
      observation = result.observation;
      sizes.add(result.info.config.blockBytes);
    }
    return sizes;
  };
  expect(blocksInForce({})).toEqual(new Set([4e6, 1e6]));
  expect(blocksInForce({ guard: false })).toEqual(new Set([4e6]));
});
