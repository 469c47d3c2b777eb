import { expect, test } from "vitest";
import { Simulation } from "#src/index";
import { error, events, ideal, run } from "../ideal.js";

test("every node changes over as it finalises the block that carries the switch", () => {
  const all = events(
    ideal({ durationSeconds: 4, timeline: [{ atSeconds: 1.2, consensus: { protocol: "bigfoot" } }] }),
  );
  const switches = all.filter(({ event }) => event === "switch");
  // The next proposal is at 1,500 ms, and PBFT takes three delays.
  expect(switches.map(({ timeMs }) => Math.round(timeMs))).toEqual([1650, 1650, 1650, 1650]);
  expect(all.filter(({ type, epoch }) => type === "commit" && epoch === 1)).toEqual([]);
});

test("asking for the present settings is no switch, and a newer request replaces one not yet proposed", () => {
  const simulation = new Simulation(ideal());
  simulation.request({ protocol: "pbft", committee: 4 });
  expect(simulation.view().switchPending).toBe(false);
  simulation.request({ protocol: "hotstuff" });
  simulation.runUntil(100);
  simulation.request({ protocol: "tendermint" });
  expect(simulation.run().switches).toBe(1);
  expect(simulation.view().epoch.config.protocol).toBe("tendermint");
});

test("a stalled chain cannot switch until its quorum is back", () => {
  const simulation = new Simulation(ideal({ faults: { crashed: [0, 1] } }));
  simulation.request({ protocol: "nakamoto" });
  expect(simulation.run()).toMatchObject({ blocks: 0, switches: 0 });
  simulation.patch({ faults: { crashed: [] } });
  // An outage does not run the back-off up, so a few timeouts are enough.
  simulation.runUntil(70_000);
  expect(simulation.summary().switches).toBe(1);
});

test("a small committee sheds a crashed member at a renewal, and no switch brings that forward", () => {
  const seatedAt = (toggle) => {
    const simulation = new Simulation(
      ideal({ nodes: 7, consensus: { committee: 4 }, faults: { crashed: [2] } }),
    );
    return [10, 20, 29, 40, 100, 130, 160].map((seconds) => {
      if (toggle) simulation.request({ blockBytes: 1000 * seconds + 500_000 });
      simulation.runUntil(1000 * seconds);
      return simulation.view().epoch.members.includes(2);
    });
  };
  expect(seatedAt(false)).toEqual([true, true, true, false, false, false, false]);
  expect(seatedAt(true)).toEqual(seatedAt(false));
});

test("a node that was down pays for the bytes that it missed", () => {
  const all = events(
    ideal({
      consensus: { proposer: "sticky" },
      network: { bandwidthMbps: [1000, 1000, 1000, 20], contention: true },
      faults: { crashed: [3] },
      timeline: [{ atSeconds: 30, faults: { crashed: [] } }],
    }),
  );
  const caughtUpMs = all.find(({ event, node }) => event === "commit" && node === 3).timeMs;
  // 30 s of 500 transactions a second, of 512 bytes each, at 20 Mbit/s.
  const downloadMs = (30 * 500 * 512 * 8) / 20_000;
  expect(caughtUpMs - 30_000).toBeGreaterThan(downloadMs);
  expect(caughtUpMs - 30_000).toBeLessThan(2 * downloadMs);
});

test("the timeline changes the load, and a full pool drops what the chain cannot take", () => {
  const { transactions } = run(
    ideal({
      consensus: { blockBytes: 51_200 },
      workload: { tps: 100, poolTransactions: 1000 },
      timeline: [{ atSeconds: 30, workload: { tps: 1000 } }],
    }),
  );
  expect(error(transactions.submitted, 30 * 100 + 30 * 1000)).toBeLessThan(0.02);
  // A hundred transactions fit in a block, twice a second.
  expect(error(transactions.committed, 30 * 100 + 30 * 200)).toBeLessThan(0.03);
  expect(transactions.pending).toBe(1000);
});

test("a flaky node is down for its share of the time", () => {
  const faults = { flaky: { count: 1, meanUpSeconds: 3, meanDownSeconds: 1 } };
  const simulation = new Simulation(
    ideal({ faults, consensus: { blockIntervalMs: 60_000 }, workload: { tps: 0 } }),
  );
  let down = 0;
  for (let seconds = 1; seconds <= 5000; seconds++) {
    simulation.runUntil(1000 * seconds);
    down += simulation.view().truth.crashed.length;
  }
  expect(error(down / 5000, 1 / 4)).toBeLessThan(0.1);
});

test("a regime's changes end with it, while a patch stays", () => {
  const choices = [
    { name: "plain" },
    { name: "odd", workload: { tps: 7 }, consensus: { protocol: "bigfoot" } },
  ];
  const simulation = new Simulation(ideal({ regimes: { meanSeconds: 5, choices } }));
  simulation.patch({ workload: { txBytes: 100 } });
  const seen = new Set();
  for (let seconds = 1; seconds <= 60; seconds++) {
    simulation.runUntil(1000 * seconds);
    const { tps, txBytes } = simulation.conditions.workload;
    seen.add([simulation.view().truth.regime, tps, txBytes, simulation.wanted.protocol].join());
  }
  expect([...seen].sort()).toEqual(["odd,7,100,bigfoot", "plain,500,100,pbft"]);
});

test.each<object>([
  { strictQuorum: true },
  { certificates: "aggregated" },
  { dissemination: "gossip" },
  { emptyBlocks: false, maxTimeoutMs: 9000 },
  { hashRates: [1, 2, 3, 4] },
  { settings: { window: 4 } },
  { settings: { chain: 3 } },
])("a regime that ends takes back %j, and leaves what the operator asked for", (consensus) => {
  const choices = [{ name: "plain" }, { name: "odd", consensus }];
  const simulation = new Simulation(ideal({ regimes: { meanSeconds: 1, choices } }));
  const { blockBytes: _, ...usual } = simulation.scenario.consensus;
  simulation.request({ blockBytes: 12_345, settings: { roundChange: "timer" } });
  const plain = { ...usual, blockBytes: 12_345, settings: { roundChange: "timer" } };
  const seen: string[] = [];
  for (let nowMs = 250; nowMs <= 8000; nowMs += 250) {
    simulation.runUntil(nowMs);
    seen.push(simulation.view().truth.regime);
    if (seen.at(-1) === "plain") expect(simulation.wanted).toEqual(plain);
    else expect(simulation.wanted).not.toEqual(plain);
  }
  expect(seen.join()).toContain("odd,plain");
});
