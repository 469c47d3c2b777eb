import { describe, expect, test } from "vitest";
import { loadPlugin, type ScenarioInput, Simulation } from "#src/index";
import { DELAY_MS, ideal, run } from "../ideal.js";

await loadPlugin("examples/star.mjs");

const at = (...atSeconds: number[]): ScenarioInput["workload"] => ({
  trace: {
    atSeconds,
    untilSeconds: atSeconds,
    count: atSeconds.map(() => 1),
    txBytes: atSeconds.map(() => 100),
  },
});

// The blocks that make one transaction final, and the most delays that it may take.
describe.each([
  ["pbft", 1, 3],
  ["bigfoot", 1, 2],
  ["tendermint", 1, 3],
  ["hotstuff", 2, 4],
  ["ring", 1, 8],
  ["star", 1, 4],
])("%s without empty blocks", (protocol, blocksEach, delays) => {
  const idle = (changes: ScenarioInput = {}): ScenarioInput =>
    ideal({
      durationSeconds: 100,
      workload: { tps: 0 },
      ...changes,
      consensus: { protocol, blockIntervalMs: 100, emptyBlocks: false, ...changes.consensus },
    });

  test("makes no block and fails no round, and only a dead node looks dead", () => {
    const simulation = new Simulation(idle({ timeline: [{ atSeconds: 50, faults: { crashed: [3] } }] }));
    for (let second = 1; second <= 50; second++) {
      simulation.runUntil(1000 * second - 1);
      expect(simulation.view().silent).toEqual([]);
    }
    expect(simulation.run()).toMatchObject({
      blocks: 0,
      failedRounds: 0,
      stalled: false,
      longestStallSeconds: 0,
    });
    expect(simulation.view().silent).toEqual([3]);
    expect(simulation.totals().syncs).toBe(0);
  });

  test("answers a lone transaction at once, on every node, and then rests", () => {
    const simulation = new Simulation(idle({ workload: at(20, 50, 80) }));
    simulation.runUntil(49_000);
    const before = simulation.totals();
    simulation.runUntil(81_000);
    const after = simulation.totals();
    expect(after.committed).toBe(3);
    expect(after.blocks - before.blocks).toBe(2 * blocksEach);
    expect((after.latencySumMs - before.latencySumMs) / 2).toBeLessThanOrEqual(delays * DELAY_MS + 1);
    expect(simulation.state.replicas.map(({ tip }) => tip.cursor.count)).toEqual([3, 3, 3, 3]);
    expect(simulation.run()).toMatchObject({ blocks: after.blocks, failedRounds: 0 });
  });

  test("gets past a dead proposer", () => {
    const summary = run(idle({ workload: at(20, 40, 60, 80), faults: { crashed: [0] } }));
    expect(summary.transactions).toMatchObject({ committed: 4, pending: 0 });
  });

  test("makes an empty block after the longest wait", () => {
    const { blocks, failedRounds } = run(idle({ consensus: { emptyBlockIntervalMs: 9500 } }));
    // HotStuff's first wait makes two blocks, of which one is final.
    expect({ blocks, failedRounds }).toEqual({ blocks: 10, failedRounds: 0 });
  });

  test("carries out a switch and a change of members", () => {
    const timeline = [
      { atSeconds: 20, consensus: { blockBytes: 5000 } },
      { atSeconds: 40, nodes: 5 },
    ];
    const simulation = new Simulation(idle({ timeline }));
    expect(simulation.run()).toMatchObject({ blocks: 2, switches: 1, membershipChanges: 1, failedRounds: 0 });
    expect(simulation.state.replicas.map(({ epoch }) => epoch.members.length)).toEqual([5, 5, 5, 5, 5]);
  });

  test("runs the same in steps and as a clone", () => {
    const scenario = idle({ durationSeconds: 30, workload: { tps: 1 }, mempool: {} });
    let simulation = new Simulation(scenario);
    for (let ms = 777; ms < 30_000; ms += 777) {
      simulation.runUntil(ms);
      simulation = simulation.clone();
    }
    const { blocks, messages, transactions, latencyMs } = run(scenario);
    expect(simulation.run()).toMatchObject({ blocks, messages, transactions, failedRounds: 0 });
    expect(latencyMs.p99).toBeLessThan(1200);
  });
});

test("with a batched mempool a block waits for its batch", () => {
  const scenario = ideal({
    mempool: {},
    workload: at(10, 20, 30),
    consensus: { blockIntervalMs: 0, emptyBlocks: false },
  });
  expect(run(scenario)).toMatchObject({ blocks: 3, transactions: { committed: 3 } });
});

test("a transaction during Tendermint's pause does not cut it short", () => {
  const consensus = {
    protocol: "tendermint",
    blockIntervalMs: 2000,
    emptyBlocks: false,
    settings: { intervalFrom: "commit" },
  };
  // The first is final at 10.15 s, so the second is proposed at 12.15 s.
  const { latencyMs } = run(ideal({ consensus, workload: at(10, 11) }));
  expect(latencyMs.mean).toBeCloseTo((150 + 1300) / 2, 0);
});

test("members that slept are not ranked as dead at a renewal", () => {
  const consensus = { committee: 4, emptyBlocks: false };
  const simulation = new Simulation(ideal({ nodes: 7, consensus, workload: at(59) }));
  simulation.run();
  expect(Math.min(...simulation.state.chain.tip.roster.heardMs)).toBeGreaterThan(56_000);
});
