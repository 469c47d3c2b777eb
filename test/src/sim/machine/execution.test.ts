import { describe, expect, test } from "vitest";
import { predict } from "#src/analytic/predict";
import { parseScenario, type ScenarioInput, Simulation } from "#src/index";
import { DELAY_MS, error, ideal, run } from "../ideal.js";

const ROUND_MS = 3 * DELAY_MS;

/** Rates between 10 s and 60 s. */
function steady(changes: ScenarioInput): { blockMs: number; tps: number; latencyMs: number; failed: number } {
  const simulation = new Simulation(
    ideal({ ...changes, consensus: { blockIntervalMs: 0, ...changes.consensus } }),
  );
  simulation.runUntil(10_000);
  const before = simulation.totals();
  simulation.runUntil(60_000);
  const after = simulation.totals();
  const committed = after.committed - before.committed;
  return {
    blockMs: 50_000 / (after.blocks - before.blocks),
    tps: committed / 50,
    latencyMs: (after.latencySumMs - before.latencySumMs) / committed,
    failed: after.failedRounds,
  };
}

describe("the time from block to block", () => {
  test.each([
    ["after-commit", 100, ROUND_MS],
    ["after-commit", 400, 400],
    ["in-pause", 400, ROUND_MS + 400],
    ["before-vote", 400, ROUND_MS + 2 * 400],
  ] as const)("of PBFT, executing %s for %i ms, is %i ms", (stage, executeBlockMs, blockMs) => {
    expect(error(steady({ execution: { stage, executeBlockMs } }).blockMs, blockMs)).toBeLessThan(0.02);
  });

  test.each([
    [800, 200],
    [200, 800],
  ])(
    "of Tendermint follows the longer of %i ms of execution and a pause of %i ms",
    (executeBlockMs, pauseMs) => {
      // The timeout is shorter than either, and starts only when both are over.
      const settings = { intervalFrom: "commit" };
      const consensus = { protocol: "tendermint", blockIntervalMs: pauseMs, timeoutMs: 150, settings };
      const { blockMs, failed } = steady({ consensus, execution: { stage: "in-pause", executeBlockMs } });
      expect(error(blockMs, ROUND_MS + 800)).toBeLessThan(0.02);
      expect(failed).toBe(0);
    },
  );

  test("follows a slow node only if the quorum needs it", () => {
    const blockMs = (slowdown: number[]): number =>
      steady({
        machine: { slowdown },
        consensus: { proposer: "sticky" },
        execution: { stage: "in-pause", executeBlockMs: 100 },
      }).blockMs;
    expect(error(blockMs([1, 1, 1, 5]), ROUND_MS + 100)).toBeLessThan(0.02);
    expect(blockMs([1, 1, 5, 5])).toBeGreaterThan(500);
  });
});

describe.each(["pbft", "bigfoot", "tendermint", "hotstuff", "ring"])("%s", (protocol) => {
  test("commits no more than Amdahl's law allows", () => {
    const execution = { executeTransactionMs: 10, parallelShare: 0.8, blockGas: 100, transactionGas: 1 };
    const { tps } = steady({ consensus: { protocol }, machine: { cores: 4 }, execution });
    expect(error(tps, 1000 / (10 * (0.2 + 0.8 / 4)))).toBeLessThan(0.03);
  });

  test.each([null, {}])("fills blocks to their gas, with mempool %j", (mempool) => {
    const execution = { blockGas: 1_000_000 };
    const { tps, failed } = steady({ consensus: { protocol, blockIntervalMs: 500 }, execution, mempool });
    expect(error(tps, 2 * Math.floor(1_000_000 / 21_000))).toBeLessThan(0.011);
    expect(failed).toBe(0);
  });
});

test("latency includes execution, and the backlog ahead of it", () => {
  const latencyMs = (execution: ScenarioInput["execution"]): number => steady({ execution }).latencyMs;
  expect(latencyMs({ executeBlockMs: 100 }) - latencyMs({})).toBeCloseTo(100, 0);
  // With the backlog full, each further block in it is one more execution to wait for.
  const [short, long] = [2, 6].map((backlogBlocks) => latencyMs({ executeBlockMs: 400, backlogBlocks }));
  expect(error(long - short, 4 * 400)).toBeLessThan(0.02);
});

test("a node executes nothing while it is down", () => {
  const timeline = [
    { atSeconds: 1, faults: { crashed: [0, 1, 2, 3] } },
    { atSeconds: 21, faults: { crashed: [] } },
  ];
  const execution = { stage: "in-pause", executeBlockMs: 10_000 } as const;
  const blocks = (durationSeconds: number): number =>
    run(ideal({ durationSeconds, execution, timeline })).blocks;
  // The first block is final at 0.65 s, and executed 10 s of running later.
  expect([blocks(30.5), blocks(31)]).toEqual([1, 2]);
});

test("a stage that a timeline switches on runs the same in steps and as a clone", () => {
  const timeline = [{ atSeconds: 5, execution: { stage: "before-vote", executeBlockMs: 600 } }];
  const scenario = ideal({ durationSeconds: 20, timeline });
  let simulation = new Simulation(scenario);
  for (let ms = 333; ms < 20_000; ms += 333) {
    simulation.runUntil(ms);
    simulation = simulation.clone();
  }
  const { blocks, messages, commitMs } = run(scenario);
  expect(simulation.run()).toMatchObject({ blocks, messages, commitMs });
  expect(blocks).toBe(9 + Math.floor(15_000 / (ROUND_MS + 1200)));
});

test("a transaction that no block has the gas for is refused", () => {
  expect(() => parseScenario({ execution: { blockGas: 20_000 } })).toThrow(
    "execution.transactionGas: 21000 does not fit in execution.blockGas, 20000",
  );
});

test("the analytic model fills blocks to their gas too, and says that it leaves execution out", () => {
  const { saturationTps, notes } = predict(
    parseScenario({ execution: { blockGas: 2_100_000, executeBlockMs: 1 } }),
  );
  expect(saturationTps).toBeCloseTo(100 / 0.5, 3);
  expect(notes).toContain("The execution stage is left out.");
});
