import { expect, test } from "vitest";
import { makeEnv } from "#envs/index";
import type { Action, EnvId } from "#envs/types";

// The scenario's own timeout is on no level.
const scenario = {
  nodes: 12,
  consensus: { protocol: "pbft", blockIntervalMs: 500, timeoutMs: 2222 },
  env: {
    actions: { protocols: ["bigfoot", "nakamoto"], gossipFanout: [0, 4], settings: { fastPathMs: [50] } },
  },
};

test.each<[EnvId, Action, string[]]>([
  ["Switch-v0", 1, []],
  ["Switch-v0", {}, []],
  ["Switch-v0", { protocol: "pbft", timeoutMs: 2222, committeeShare: 1, gossipFanout: 0 }, []],
  ["Switch-v0", { protocol: "bigfoot", blockBytes: undefined }, []],
  ["Switch-v0", { protocol: "hotstuff" }, ["protocol"]],
  ["Switch-v0", { blockIntervalMs: 100, committeeShare: 0.55 }, ["blockIntervalMs", "committeeShare"]],
  ["Switch-v0", { gossipFanout: 4 }, ["gossipFanout"]],
  // The point of the space would mine every 2,500 ms.
  ["Switch-v0", { protocol: "nakamoto", blockIntervalMs: 2500 }, []],
  ["Switch-v0", { protocol: "nakamoto", blockIntervalMs: 500 }, ["blockIntervalMs"]],
  ["Trilemma-v0", { protocol: "bigfoot", blockIntervalMs: 100, gossipFanout: 4, fastPathMs: 50 }, []],
  ["Trilemma-v0", { blockIntervalMs: 99, timeoutMs: 1500 }, ["blockIntervalMs"]],
  ["Trilemma-v0", { protocol: "nakamoto", blockIntervalMs: 12_000 }, []],
  ["Trilemma-v0", { protocol: "nakamoto", blockIntervalMs: 100 }, ["blockIntervalMs"]],
  // 0.55 of 12 nodes is 7, and no level gives 8.
  ["Trilemma-v0", { committee: 7 }, []],
  ["Trilemma-v0", { committee: 8 }, ["committee"]],
  ["Trilemma-v0", { backoff: 1.1, settings: { own: 1 } }, ["backoff", "own"]],
])("in %s, %j is outside in %j", (id, action, names) => {
  const env = makeEnv(id, { scenario });
  env.reset({ seed: 1 });
  expect(env.settingsOutside(action)).toEqual(names);
});

test("every point of the space is inside when it is given by name, whatever came before", () => {
  const env = makeEnv("Trilemma-v0", {
    scenario: { ...scenario, env: { ...scenario.env, stepSeconds: 0.01 } },
  });
  env.reset({ seed: 1 });
  for (let step = 0; step < 60; step++) {
    const point = env.actionSpace.dimensions.map(
      ({ levels }, at) => ((step * (at + 3)) >> 1) % levels.length,
    );
    expect(env.settingsOutside(env.namedAction(point))).toEqual([]);
    env.step(point);
  }
});
