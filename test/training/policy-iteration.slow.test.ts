import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Heads } from "#agents/heads";
import { policyAgent } from "#agents/policy";
import { makeEnv } from "#envs/env";
import { trialLoss } from "#training/pretraining/v1/fit";
import { pretrain } from "#training/pretraining/v1/pretrain";
import { RECIPES } from "#training/pretraining/v1/recipes";
import { scratchFolder } from "../evaluation/small.js";

const folder = scratchFolder();

test("a trial's loss is least where the scores differ as the rewards did, less the price of a change", () => {
  const branches = [0.5, 0.7, 0.2].map((reward, level) => ({ action: [level], rewards: [0, reward] }));
  const masks = Array(3).fill([1, 1, 1]);
  const lossAt = (...scores: number[]) =>
    trialLoss(Float32Array.from(scores), { branches }, [0, 0.1, 0.1], new Heads([3]), masks, {
      temperature: 0.1,
      focus: 0.3,
    });
  expect(lossAt(5, 6, 1).value).toBeCloseTo(0, 8);
  expect(lossAt(15, 16, 11).value).toBeCloseTo(0, 8);
  expect(lossAt(5, 7, 1).gradient[1]).toBeGreaterThan(0);
  expect(lossAt(5, 5, 1).gradient[1]).toBeLessThan(0);
});

test("policy iteration finds the one block size that carries the load, and resumes to the same policy", async () => {
  // A block a second has to hold 1,000 transactions of 512 bytes.
  const scenario = {
    nodes: 4,
    durationSeconds: 60,
    consensus: { blockBytes: 100_000, blockIntervalMs: 1000 },
    workload: { tps: 1000, txBytes: 512 },
    env: {
      stepSeconds: 5,
      actions: { protocols: ["pbft"], blockBytes: [100_000, 250_000, 2_000_000], blockIntervalMs: [1000] },
      mask: { dissemination: ["leader"], timeoutMs: [3000], committeeShare: [1], proposer: ["rolling"] },
    },
  };
  const env = makeEnv("Trilemma-v1", { scenario });
  const fit = { ...RECIPES["Trilemma-v1"].fit, updates: 200 };
  const recipe = {
    ...RECIPES["Trilemma-v1"],
    rounds: [{ episodes: 4 }, { episodes: 4 }],
    holdSeconds: 20,
    maxGapSeconds: 10,
    explorer: fit,
    fit,
  };
  const policy = await pretrain([env], recipe, folder);
  const action = policyAgent(policy, env).act(env.reset({ seed: 1 }).observation);
  expect(env.namedAction(action)).toMatchObject({ blockBytes: 2_000_000 });

  rmSync(join(folder, "round-2.json"));
  expect(await pretrain([env], recipe, folder)).toEqual(policy);
});
