import { expect, test } from "vitest";
import { Simulation } from "#src/index";

function run(mempool, more = {}) {
  const sent = {};
  const summary = new Simulation(
    {
      nodes: 4,
      durationSeconds: 10,
      consensus: { protocol: "hotstuff", blockIntervalMs: 0 },
      // Nodes 0 and 3 are far apart, so a block that node 1 proposes can overtake the batch that it names.
      network: {
        bandwidthMbps: 1e5,
        jitter: 0,
        matrix: {
          labels: ["a", "b", "c", "d"],
          rttMs: [
            [0, 10, 10, 200],
            [10, 0, 10, 10],
            [10, 10, 0, 10],
            [200, 10, 10, 0],
          ],
        },
      },
      workload: { tps: 4000 },
      mempool: { propose: "received", ...mempool },
      ...more,
    },
    1,
    {
      trace: ({ event, type }) =>
        event === "message" && Object.assign(sent, { [type]: (sent[type] ?? 0) + 1 }),
    },
  ).run();
  return { sent, ...summary };
}

test("an eager node fetches what is on its way, where a patient one waits for it", () => {
  expect(run({}).sent["batch-request"]).toBeUndefined();
  const { sent } = run({ fetch: "eager" });
  // Each batch of nodes 0 and 3, 100 each, is asked for once at the far end.
  expect(sent["batch-request"]).toBeGreaterThan(100);
  expect(sent["batch-request"]).toBeLessThanOrEqual(200);
});

test("without acknowledgements none is sent, and all is still committed", () => {
  const { sent, transactions } = run({ acknowledgements: "none" });
  expect(sent["batch-ack"]).toBeUndefined();
  expect(transactions.pending).toBeLessThan(2000);
});

test("an author that needs acknowledgements to vote lacks its own batch until they come", () => {
  // Node 0 hears from one neighbour in 5 ms, and from the third of its quorum after 400.
  const rttMs = [
    [0, 10, 400],
    [10, 0, 400],
    [400, 400, 0],
  ];
  const network = {
    jitter: 0,
    bandwidthMbps: 1e5,
    matrix: { labels: ["a", "b", "far"], rttMs },
    regions: ["a", "b", "far", "far"],
  };
  const requests = (acknowledgements) =>
    run({ acknowledgements, fetch: "eager" }, { network }).sent["batch-request"] ?? 0;
  expect(requests("to-vote")).toBeGreaterThan(requests("to-propose") + 10);
});

test("a proposer seals a batch that would never fill, if it may", () => {
  const mempool = { batchMs: 1e9, batchBytes: 1e9, acknowledgements: "none" };
  expect(run(mempool).transactions.committed).toBe(0);
  expect(run({ ...mempool, sealToPropose: true }).latencyMs.p99).toBeLessThan(2000);
});

test("full blocks hold as much in any order", () => {
  const more = {
    consensus: { protocol: "pbft", blockIntervalMs: 500, blockBytes: 51_200 },
    durationSeconds: 50,
  };
  const { blocks, transactions } = run({ order: "arbitrary" }, more);
  expect(transactions.committed).toBe(100 * blocks);
});
