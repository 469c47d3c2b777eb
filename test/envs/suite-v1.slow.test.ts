// The v1 scenarios under their own settings. No reward is looked at, and no seed is one of the benchmark's.
import { expect, test } from "vitest";
import { loadScenario, makeEnv, pretrainingParts } from "#envs/index";
import { Simulation } from "#src/index";
import { DEPLOYMENTS } from "#training/pretraining/v1/recipes";

function hold(scenario, seed, steps = 60) {
  const env = makeEnv("Trilemma-v1", { scenario });
  env.reset({ seed });
  return Array.from({ length: steps }, () => env.step({}).info);
}

test.each([
  ["v1-saturation", (info) => info.submitted > 5 * 240_000],
  ["v1-outages", (info) => info.crashed.length > 0],
  ["v1-attacks", (info) => info.regime !== "peace"],
  ["v1-stake", (info) => info.crashed.length > 0],
  ["v1-daily", (info) => info.submitted > 10_000],
  ["v1-family-training", (info) => info.regime !== "calm"],
])("the trouble of %s comes and goes at times that the seed decides, and forks nothing", (name, troubled) => {
  const episodes = [1, 2].map((seed) => hold(name, seed));
  const [first, second] = episodes.map((infos) => infos.map(troubled));
  expect(first).not.toEqual(second);
  expect(new Set([...first, ...second]).size).toBe(2);
  expect(episodes.flat().filter((info) => info.safetyViolations > 0)).toEqual([]);
});

test("the control carries its load", () => {
  const { throughputTps, stalled } = new Simulation(loadScenario("v1-calm")).run();
  expect(Math.abs(throughputTps / 400 - 1)).toBeLessThan(0.02);
  expect(stalled).toBe(false);
});

test("v1-saturation carries 150,000 tps and saturates below 250,000, as the measured system does", () => {
  const { regimes: _, ...steady } = loadScenario("v1-saturation");
  const [light, middle, heavy] = [100_000, 150_000, 250_000].map(
    (tps) =>
      new Simulation({ ...steady, durationSeconds: 30, workload: { ...steady.workload, tps } }).run()
        .latencyMs.mean,
  );
  expect(middle / light).toBeLessThan(1.1);
  expect(heavy / light).toBeGreaterThan(2);
});

test("the parts of pretraining share their spaces, differ in their objectives, and start with a working chain", () => {
  const parts = pretrainingParts(DEPLOYMENTS);
  const envs = parts.map((scenario) => makeEnv("Trilemma-v1", { scenario }));
  const { observationSpace, actionSpace } = makeEnv("Trilemma-v1");
  for (const env of envs) {
    expect([env.observationSpace, env.actionSpace.dimensions]).toEqual([
      observationSpace,
      actionSpace.dimensions,
    ]);
    expect(hold(env.scenario, 1, 6).some((info) => info.committed > 0)).toBe(true);
  }
  expect(new Set(envs.map((env) => env.settings.reward.latencyTargetMs)).size).toBe(parts.length);
});
