import { describe, expect, test } from "vitest";
import { drawScenario } from "#src/checking/draw";
import { runTrial } from "#src/checking/trial";
import { builtinProtocolNames } from "#src/core";
import { parseScenario, Simulation } from "#src/index";
import { lanePosition } from "#src/sim/ledger/cursor";
import { DELAY_MS as d, error, events, ideal, run } from "../ideal.js";

const HEADER_BYTES = 200;
const DIGEST_BYTES = 32;
const TX_BYTES = 512;

const sent = (scenario, type) => events(scenario).filter((event) => event.type === type);
const batchesOf = (scenario, from) => sent(scenario, "batch").filter((m) => m.from === from && m.to === 0);

/** The totals of a run whose arrivals stop at 20 s. */
function drained(scenario) {
  const timeline = [...(scenario.timeline ?? []), { atSeconds: 20, workload: { tps: 0 } }];
  return run({ nodes: 7, durationSeconds: 60, mempool: {}, ...scenario, timeline });
}

describe("a batch", () => {
  test("is sealed each batchMs while it stays small", () => {
    const batches = batchesOf(ideal({ durationSeconds: 5, mempool: { batchMs: 200 } }), 1);
    expect(batches.length).toBe(25);
    for (let i = 1; i < batches.length; i++)
      expect(batches[i].timeMs - batches[i - 1].timeMs).toBeCloseTo(200, 6);
  });

  test("is sealed as soon as it has batchBytes", () => {
    const scenario = ideal({ durationSeconds: 20, mempool: { batchBytes: 10 * TX_BYTES, batchMs: 1e6 } });
    const sizes = new Set(batchesOf(scenario, 1).map(({ bytes }) => bytes));
    expect([...sizes]).toEqual([HEADER_BYTES + 10 * TX_BYTES]);
    // A node has a transaction every 8 ms, and a batch's ten wait 4.5 of those gaps on average.
    expect(error(run(scenario).latencyMs.mean, 4.5 * 8 + 2.75 * d + 250 + 3 * d)).toBeLessThan(0.02);
  });

  // Certified: the batch, its acknowledgements and the word of them. The author itself needs only the first two.
  test.each([
    ["certified", (3 * 3 + 2) / 4],
    ["received", (3 * 1 + 2) / 4],
  ])("may be proposed when %s, after %f delays on average", (propose, delays) => {
    const { latencyMs, commitMs } = run(ideal({ durationSeconds: 120, mempool: { batchMs: 97, propose } }));
    expect(commitMs.mean).toBeCloseTo(3 * d, 2);
    expect(error(latencyMs.mean, 97 / 2 + delays * d + 250 + 3 * d)).toBeLessThan(0.01);
  });

  test("is not certified without a quorum", () => {
    const count = (crashed) =>
      sent(ideal({ nodes: 7, durationSeconds: 5, mempool: {}, faults: { crashed } }), "batch-stored").length;
    expect(count([5, 6])).toBeGreaterThan(0);
    expect(count([4, 5, 6])).toBe(0);
  });
});

describe("a block", () => {
  test("carries one digest for each batch", () => {
    const proposals = sent(ideal({ durationSeconds: 5, mempool: {} }), "proposal").slice(3);
    expect(new Set(proposals.map(({ bytes }) => bytes))).toEqual(
      new Set([HEADER_BYTES + 4 * 5 * DIGEST_BYTES]),
    );
  });

  test("names at most blockBytes of transactions, also where a batch is larger", () => {
    const scenario = ideal({
      durationSeconds: 10,
      consensus: { blockBytes: 20 * TX_BYTES },
      mempool: { batchMs: 400 },
    });
    const sizes = events(scenario).flatMap((event) =>
      event.event === "commit" && event.height > 2 ? [event.transactions] : [],
    );
    expect(new Set(sizes)).toEqual(new Set([20]));
  });

  test.each(["pbft", "bigfoot", "tendermint", "hotstuff"])(
    "gets a vote under %s only from a node that holds its batches",
    (protocol) => {
      const scenario = {
        nodes: 7,
        durationSeconds: 15,
        consensus: { protocol },
        network: { loss: 0.05 },
        mempool: {},
      };
      const counts = { votes: 0, blind: 0, replies: 0 };
      const blocks = new Map();
      const simulation = new Simulation(scenario, 1, {
        trace(event) {
          if (event.event !== "message") return;
          if (event.type === "batch-reply") counts.replies++;
          const { replicas, transport } = simulation.state;
          for (const envelope of transport.slots.envelopes)
            if (envelope?.digestsOf) blocks.set(envelope.digestsOf.id, envelope.digestsOf);
          if (!["prepare", "prevote", "vote"].includes(event.type) || !event.block) return;
          const { cursor } = blocks.get(event.block);
          counts.votes++;
          if (replicas[event.from].mempool.lanes.some(({ held }, lane) => held < lanePosition(cursor, lane)))
            counts.blind++;
        },
      });
      simulation.run();
      expect(counts.blind).toBe(0);
      expect(counts.votes).toBeGreaterThan(50);
      expect(counts.replies).toBeGreaterThan(50);
    },
  );

  test("makes a node fetch the batches of an author that it cannot hear", () => {
    const rttMs = [0, 1, 2, 3].map((a) => [0, 1, 2, 3].map((b) => (a * b === 6 ? 1e8 : 20)));
    const labels = ["a", "b", "c", "d"];
    const scenario = {
      nodes: 4,
      durationSeconds: 10,
      network: { matrix: { labels, rttMs }, regions: labels },
      consensus: { proposer: "sticky", timeoutMs: 1000 },
      mempool: {},
    };
    expect(new Set(sent(scenario, "batch-reply").map(({ to }) => to))).toEqual(new Set([2, 3]));
    expect(sent(scenario, "prepare").filter(({ from, to }) => from === 3 && to === 0).length).toBeGreaterThan(
      15,
    );
  });
});

test("a sticky leader passes B / (n - 1), up to B n / (n - 1) as all uplinks share the load", () => {
  const consensus = { proposer: "sticky", blockBytes: 3e7 };
  const { throughputTps } = run({
    nodes: 7,
    durationSeconds: 30,
    consensus,
    workload: { tps: 40_000 },
    mempool: {},
  });
  const goodputMbps = (throughputTps * TX_BYTES * 8) / 1e6;
  expect(goodputMbps).toBeGreaterThan(100);
  expect(goodputMbps).toBeLessThan(700 / 6);
});

describe("every transaction becomes final", () => {
  const protocols = builtinProtocolNames();
  test.each([
    ["a crashed entry", { timeline: [{ atSeconds: 5.03, faults: { crashed: [2] } }] }],
    ["a silent entry", { faults: { byzantine: [{ node: 2, behaviour: "silent" }] } }],
    [
      "an entry that is cut off",
      { timeline: [{ atSeconds: 5, faults: { partition: [[2], [0, 1, 3, 4, 5, 6]] } }] },
    ],
    [
      "loss and a sticky leader",
      { network: { loss: 0.1 }, consensus: { proposer: "sticky", timeoutMs: 1000 } },
    ],
    ["a small committee that changes", { consensus: { committee: 4 }, renewalSeconds: 4 }],
    ["miners that have no quorum", { consensus: { protocol: "nakamoto" }, faults: { crashed: 4 } }],
    [
      "switches",
      { timeline: protocols.map((protocol, index) => ({ atSeconds: 3 * index, consensus: { protocol } })) },
    ],
  ])("with %s", (_, scenario) => {
    const { transactions, safetyViolations } = drained(scenario);
    expect(transactions.submitted).toBeGreaterThan(9000);
    expect(transactions).toMatchObject({ committed: transactions.submitted, pending: 0, dropped: 0 });
    expect(safetyViolations).toBe(0);
  });

  test("in drawn scenarios", () => {
    for (let seed = 1; seed <= 30; seed++) {
      const scenario = drawScenario(seed, protocols);
      const mempool = {
        batchBytes: scenario.workload.txBytes * (1 + (seed % 7)),
        batchMs: scenario.consensus.timeoutMs / 8 + 1,
        propose: seed % 2 ? "certified" : "received",
      };
      expect(runTrial({ ...scenario, mempool }, seed).failure?.message, `seed ${seed}`).toBeUndefined();
    }
  });
});

test("a clone goes on as its original does, with batches unconfirmed and blocks waiting", () => {
  const scenario = { nodes: 7, durationSeconds: 12, network: { loss: 0.1 }, mempool: {} };
  const simulation = new Simulation(scenario);
  const { replicas } = simulation.state;
  while (!replicas.some(({ mempool }) => mempool.waiting.length > 0 && mempool.unconfirmed.length > 0)) {
    simulation.runUntil(simulation.nowMs + 10);
    expect(simulation.nowMs).toBeLessThan(10_000);
  }
  const clone = simulation.clone();
  const expected = run(scenario);
  expect(clone.run()).toEqual(expected);
  expect(simulation.run()).toEqual(expected);
});

test("Ring spreads its own requests, and runs as without the option", () => {
  const scenario = {
    nodes: 4,
    durationSeconds: 20,
    consensus: { protocol: "ring" },
    timeline: [{ atSeconds: 10, faults: { crashed: [1] } }],
  };
  expect(run({ ...scenario, mempool: {} })).toEqual(run(scenario));
});

test.each([
  [{ mempool: { batchMs: 0 } }, /mempool\.batchMs/],
  [{ mempool: { batchByte: 5 } }, /batchBytes/],
  [{ timeline: [{ atSeconds: 1, mempool: {} }] }, /mempool/],
])("%j is refused", (scenario, cause) => expect(() => parseScenario(scenario)).toThrow(cause));
