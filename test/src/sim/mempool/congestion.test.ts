import { expect, test } from "vitest";
import { Simulation } from "#src/index";

// A window of 20 kB and a round trip of 100 ms carry 200 kB a second, however fast the link is.
const network = { latencyMs: 50, bandwidthMbps: 10_000, transport: "tcp", maxWindowBytes: 20_000 } as const;
const consensus = { timeoutMs: 200, blockIntervalMs: 100 };
const burst = { atSeconds: [0], untilSeconds: [0.1], count: [40], txBytes: [100_000] };
const ring = { edges: [0, 1, 2, 3].map((from) => ({ from, to: (from + 1) % 4, latencyMs: 50 })) };

test.each<[string, object]>([
  ["batches", { mempool: { batchBytes: 100_000 } }],
  ["gossiped transactions", { consensus: { ...consensus, dissemination: "gossip" } }],
  ["batches over a topology", { mempool: {}, network: { ...network, topology: ring } }],
])("%s that take many timeouts to cross a TCP connection do not clog it for good", (_, more) => {
  const scenario = {
    nodes: 4,
    durationSeconds: 120,
    consensus,
    network,
    workload: { trace: burst },
    ...more,
  };
  const simulation = new Simulation(scenario, 1);
  simulation.runUntil(110_000);
  const { blocks, transactions } = simulation.summary();
  expect(transactions.committed).toBe(40);
  // An idle round takes three message delays, of two hops at most.
  expect(simulation.run().blocks - blocks).toBeGreaterThan(10_000 / 400);
});

test("a batch is not held back for the time that its quorum was down", () => {
  const simulation = new Simulation(
    {
      nodes: 4,
      durationSeconds: 45,
      consensus: { timeoutMs: 1000 },
      network: { transport: "tcp" },
      workload: { trace: { ...burst, txBytes: [100] } },
      mempool: {},
      faults: { crashed: [2, 3] },
      timeline: [{ atSeconds: 40, faults: { crashed: [] } }],
    },
    1,
  );
  expect(simulation.run().transactions.committed).toBe(40);
});
