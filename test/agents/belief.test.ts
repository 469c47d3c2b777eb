import { expect, test } from "vitest";
import { believingAgent, deploymentOf } from "#agents/baselines/belief";
import { makeEnv } from "#envs/index";

test("a model has the deployment's machines, dealt in turn to as many nodes as are observed", () => {
  const machine = { cores: [1, 2, 4, 8], durableWriteMs: 3 };
  const deployment = deploymentOf(makeEnv("Switch-v0", { scenario: { nodes: 4, machine } }).scenario);
  const env = makeEnv("Switch-v0", { scenario: { nodes: 6 } });
  const believed: unknown[] = [];
  const agent = believingAgent("spy", env.observationSpace, deployment, (conditions) => {
    believed.push(conditions.machine);
    return [0];
  });
  agent.act(env.reset({ seed: 1 }).observation);
  expect(believed).toEqual([{ cores: [1, 2, 4, 8, 1, 2], durableWriteMs: 3 }]);
});
