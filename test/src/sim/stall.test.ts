import { describe, expect, test } from "vitest";
import { loadScenario, makeEnv, Simulation } from "#envs/index";

const run = (scenario) =>
  new Simulation({ nodes: 7, durationSeconds: 400, workload: { tps: 100 }, ...scenario }).run();

describe("a transaction that still waits counts at its age", () => {
  test("on a chain that never commits, ages are uniform over the run", () => {
    const { latencyMs, longestStallSeconds, stalled } = run({ faults: { crashed: 3 } });
    for (const [figure, ms] of Object.entries({ mean: 200_000, p50: 200_000, p99: 396_000 }))
      expect(latencyMs[figure] / ms, figure).toBeCloseTo(1, 1);
    expect([Math.round(longestStallSeconds), stalled]).toEqual([400, true]);
  });

  test("on a chain that halts after a quarter of the run", () => {
    const summary = run({ timeline: [{ atSeconds: 100, faults: { crashed: 3 } }] });
    // Three quarters wait, for 150 s on average. The oldest hundredth of all has waited 296 s or more.
    expect(summary.latencyMs.mean / 112_500).toBeCloseTo(1, 1);
    expect(summary.latencyMs.p99 / 296_000).toBeCloseTo(1, 1);
    expect(summary.committedLatencyMs.p99).toBeLessThan(1000);
    expect(summary.longestStallSeconds).toBeCloseTo(300, -0.5);
  });

  test("but never lowers a figure", () => {
    const { latencyMs, committedLatencyMs, transactions } = run({});
    expect(transactions.pending).toBeGreaterThan(0);
    expect(latencyMs).toEqual(committedLatencyMs);
  });
});

describe("a stall", () => {
  const outage = [
    { atSeconds: 100, faults: { crashed: 3 } },
    { atSeconds: 160, faults: { crashed: [] } },
  ];

  test("is remembered once the chain runs again, also in an episode's info", () => {
    const { longestStallSeconds, stalled } = run({ timeline: outage });
    expect(stalled).toBe(true);
    expect(longestStallSeconds).toBeCloseTo(62, -1);
    const env = makeEnv("Switch-v0", { scenario: { nodes: 7, timeline: outage, env: { stepSeconds: 200 } } });
    env.reset({ seed: 1 });
    expect(env.step({}).info.longestStallSeconds).toBeCloseTo(62, -1);
  });

  test("needs a transaction that waits", () => {
    expect(run({ timeline: outage, workload: { tps: 0 } })).toMatchObject({
      longestStallSeconds: 0,
      stalled: false,
    });
  });

  test("is told in a short run too", () => {
    expect(run({ durationSeconds: 10, faults: { crashed: 3 } }).stalled).toBe(true);
  });

  test.each([
    {},
    { consensus: { protocol: "nakamoto", blockIntervalMs: 5000 } },
    { faults: { crashed: [1, 2] } },
  ])("is not what a working chain shows: %j", (scenario) => expect(run(scenario).stalled).toBe(false));
});

test("transactions larger than a block are counted, and warned of", () => {
  const trace = { atSeconds: [1, 2], untilSeconds: [1, 2], count: [3, 5], txBytes: [2_000_000, 100] };
  const warnings: string[] = [];
  const scenario = loadScenario(
    { durationSeconds: 60, workload: { trace } },
    { warn: (text) => warnings.push(text) },
  );
  expect(warnings).toEqual([
    expect.stringMatching(/2000000 bytes are larger than consensus.blockBytes, 1000000/),
  ]);
  expect(new Simulation(scenario).run()).toMatchObject({
    oversizeTransactions: 3,
    transactions: { committed: 8 },
  });
});
