import { expect, test } from "vitest";
import { resolveScenario } from "#envs/scenarios/index";
import { SUITE } from "#envs/scenarios/suite";
import { Simulation } from "#src/index";
import { besu, cometbft } from "#studies/reproduce/engines";

test("cometbft shows a real network with unequal stake, and with a slow application", () => {
  const [allUp, ...others] = cometbft({ seed: 1 }).checks;
  expect(others.map(({ met }) => met)).toEqual([true, true, true, true, true]);
  // A known miss, which docs/engineer/engines.md reports. It must not grow.
  expect(Math.abs(allUp.error)).toBeLessThan(0.3);
});

test("besu-qbft waits long after an outage, where the default model does not", () => {
  const { checks } = besu({ seed: 1 });
  expect(checks.map(({ expected }) => expected).slice(0, 4)).toEqual([1023, 1020, 423, 420]);
  expect(checks.filter(({ met }) => !met)).toEqual([]);
  expect(checks[4].measured).toBeCloseTo(0.45, 1);
});

test.each(["cometbft", "besu-qbft"])(
  "%s follows nodes, crashes, load and stake, and is no benchmark",
  (name) => {
    const run = (changes: object) =>
      new Simulation(resolveScenario({ extends: name, durationSeconds: 40, ...changes })).run();
    const seven = run({ nodes: 7, workload: { tps: 100 } });
    expect(seven).toMatchObject({ failedRounds: 0, proposerShare: { length: 7 } });
    expect(Math.abs(seven.throughputTps - 100)).toBeLessThan(10);
    expect(run({ faults: { crashed: [0] } }).failedRounds).toBeGreaterThan(0);
    expect(run({ faults: { crashed: [0] }, stake: [40, 20, 20, 20] }).blocks).toBe(0);
    expect(SUITE).not.toHaveProperty(name);
  },
);
