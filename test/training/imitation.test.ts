import { expect, test } from "vitest";
import { policyAgent } from "#agents/policy";
import { makeEnv } from "#envs/index";
import { cloneBehaviour, collectDemonstrations } from "#training/pretraining/imitation";

// BigFooT saves a phase while all four answer, and waits for its fast path in vain once one is down.
const scenario = {
  nodes: 4,
  durationSeconds: 200,
  network: { latencyMs: 60 },
  workload: { tps: 50 },
  timeline: [{ atSeconds: 100, faults: { crashed: [3] } }],
  env: { actions: { protocols: ["pbft", "bigfoot"] } },
};

test("a network that imitates the analytic agent leaves BigFooT after a crash", async () => {
  const demonstrations = await collectDemonstrations("Switch-v0", scenario, {
    steps: 400,
    seed: 1,
    workers: 0,
  });
  const env = makeEnv("Switch-v0", { scenario });
  const agent = policyAgent(
    await cloneBehaviour(demonstrations, { hidden: [16], updates: 300, seed: 1 }),
    env,
  );
  const protocols = [];
  for (let { observation } = env.reset({ seed: 7 }); protocols.length < env.episodeSteps; ) {
    const action = await agent.act(observation);
    protocols.push(env.namedAction(action).protocol);
    ({ observation } = env.step(action));
  }
  expect(protocols.slice(1, 10)).toEqual(Array(9).fill("bigfoot"));
  expect(protocols.slice(12)).toEqual(Array(8).fill("pbft"));
});
