import { describe, expect, test } from "vitest";
import { parseScenario, Simulation } from "#src/index";

const FREE = { createBlockMs: 0, validateBlockMs: 0, validateMessageMs: 0, perTransactionMs: 0 };
const scenario = (machine, more = {}) => ({
  nodes: 4,
  durationSeconds: 20,
  machine,
  ...more,
  network: { latencyMs: 10, jitter: 0, bandwidthMbps: 1e9, ...more.network },
  execution: { ...FREE, ...more.execution },
});
const run = (machine, more = {}) => new Simulation(scenario(machine, more)).run();
const FLOOD = {
  workload: { tps: 100_000, txBytes: 1000, poolTransactions: 1e5 },
  consensus: { blockIntervalMs: 0, blockBytes: 2e7, timeoutMs: 20_000 },
  mempool: { batchBytes: 100_000 },
};

test.each([true, false])("a machine that costs nothing changes nothing, with contention %s", (contention) => {
  const more = { execution: { validateMessageMs: 0.3, validateBlockMs: 2 }, network: { contention } };
  const [plain, described] = [run(undefined, more), run({ cores: 1 }, more)];
  expect(described.commitMs.mean).toBeCloseTo(plain.commitMs.mean, 6);
  expect(described.messages).toBe(plain.messages);
});

test("the store bounds the throughput at one over its cost, whatever the cores", () => {
  const { throughputTps } = run({ cores: 64, storeMsPerMb: 50 }, FLOOD);
  expect(throughputTps / 20_000).toBeGreaterThan(0.9);
  expect(throughputTps).toBeLessThanOrEqual(20_000);
});

test.each([1, 2, 4])("%d cores take in as many times what one does", (cores) => {
  const { throughputTps } = run({ cores, ingestMsPerMb: 100 }, FLOOD);
  expect(throughputTps / (10_000 * cores)).toBeGreaterThan(0.85);
  expect(throughputTps).toBeLessThanOrEqual(10_000 * cores);
});

test("a block's body is taken in and stored before the vote", () => {
  const more = { workload: { tps: 1e5, txBytes: 1000 }, consensus: { blockBytes: 2e6 } };
  expect(run({ ingestMsPerMb: 3, storeMsPerMb: 4 }, more).commitMs.first).toBeCloseTo(30 + 2 * (3 + 4), 1);
});

test("PBFT waits for a durable write before each of its proposal, prepare and commit", () => {
  expect(run({ durableWriteMs: 7 }).commitMs.mean).toBeCloseTo(3 * (10 + 7), 3);
});

describe("machines may differ", () => {
  const more = { execution: { validateBlockMs: 8 }, consensus: { proposer: "sticky" } };

  test("one slow node of four holds nobody up, and two do", () => {
    expect(run({ slowdown: [1, 1, 1, 5] }, more).commitMs.first).toBeCloseTo(30 + 8, 3);
    expect(run({ slowdown: [1, 1, 5, 5] }, more).commitMs.first).toBeGreaterThanOrEqual(20 + 40);
  });

  test("and change during a run, which a clone follows", () => {
    const timeline = [{ atSeconds: 10, machine: { profile: "aws-m5d.large", durableWriteMs: 10 } }];
    const simulation = new Simulation(scenario(undefined, { timeline, workload: { tps: 0 } }));
    simulation.runUntil(12_345);
    const summary = simulation.clone().run();
    expect(summary).toEqual(simulation.run());
    expect(summary.commitMs.mean).toBeCloseTo((30 + 60) / 2, -0.5);
  });

  test("but a list needs an entry for each node, and a profile must exist", () => {
    expect(() => parseScenario(scenario({ cores: [1, 2] }))).toThrow(
      /machine.cores: expected one entry for each of 4/,
    );
    expect(() => parseScenario(scenario({ profile: "aws-m5d.8xlarg" }))).toThrow(
      /Did you mean "aws-m5d.8xlarge"/,
    );
  });
});
