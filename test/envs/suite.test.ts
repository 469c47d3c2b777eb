import { expect, test } from "vitest";
import { builtinNames, loadScenario, makeEnv, type StepInfo } from "#envs/index";
import { SUITE } from "#envs/scenarios/suite";

/** A slow pace, which is cheap to simulate. */
const SLOW = { protocol: "pbft", blockIntervalMs: 5000, timeoutMs: 10_000, blockBytes: 50_000 };

function episode(scenario: string, seed: number, steps = Number.POSITIVE_INFINITY): StepInfo[] {
  const env = makeEnv("Switch-v0", { scenario });
  env.reset({ seed });
  return Array.from({ length: Math.min(steps, env.episodeSteps) }, () => env.step(SLOW).info);
}

test("every scenario of the suite is built in, described, and has the default spaces", () => {
  const { actionSpace, observationSpace } = makeEnv();
  expect(builtinNames()).toEqual(expect.arrayContaining(["consortium", ...Object.keys(SUITE)]));
  for (const scenario of Object.keys(SUITE)) {
    expect(loadScenario(scenario).description).toBeTruthy();
    expect(makeEnv("Trilemma-v0", { scenario })).toMatchObject({ actionSpace, observationSpace });
  }
});

test.each<[string, (info: StepInfo) => boolean]>([
  ["daily", (info) => info.submitted > 25_000],
  ["outages", (info) => info.crashed.length > 0],
  ["byzantine", (info) => info.byzantine.length > 0],
  ["bandwidth", (info) => info.submitted > 2500],
  ["partitions", (info) => info.partitioned],
  ["churn", (info) => info.nodes > 15],
])("the trouble of %s comes and goes, and never forks the chain", (scenario, troubled) => {
  const infos = [1, 2].flatMap((seed) => episode(scenario, seed));
  expect(new Set(infos.map(troubled))).toEqual(new Set([true, false]));
  expect(infos.filter((info) => info.safetyViolations > 0)).toEqual([]);
});

test("randomised episodes range from small networks to large, and from light load to heavy", () => {
  const infos = Array.from({ length: 60 }, (_, seed) => episode("randomised", seed, 1)[0]);
  const nodes = infos.map((info) => info.nodes);
  const tps = infos.map((info) => info.submitted / 10);
  expect([Math.min(...nodes) <= 5, Math.max(...nodes) >= 30]).toEqual([true, true]);
  expect([Math.min(...tps) < 50, Math.max(...tps) > 4000]).toEqual([true, true]);
});
