import { describe, expect, test } from "vitest";
import { Simulation } from "#src/index";
import { faultsTolerated, quorumOf } from "#src/scenario/declaration";
import { DELAY_MS as d, error, FREE, ideal, run } from "../sim/ideal.js";

const perBlock = ({ messages, blocks }) => messages / blocks;

test("any two quorums share an honest node, and the honest nodes alone make one", () => {
  for (let n = 1; n <= 100; n++) {
    const [f, quorum] = [faultsTolerated(n), quorumOf(n)];
    expect(2 * quorum - n).toBeGreaterThan(f);
    expect(2 * (quorum - 1) - n).toBeLessThanOrEqual(f);
    expect(quorum).toBeLessThanOrEqual(n - f);
  }
  expect(quorumOf(8)).toBe(6);
});

describe.each([4, 8, 13])("%i nodes", (nodes) => {
  const lastF = Array.from({ length: faultsTolerated(nodes) }, (_, i) => nodes - 1 - i);

  test.each(["pbft", "tendermint"])(
    "%s commits in three delays with about 2n(n - 1) messages",
    (protocol) => {
      const summary = run(ideal({ nodes, consensus: { protocol } }));
      expect(summary.commitMs.mean).toBeCloseTo(3 * d, 2);
      // Tendermint's proposer also prevotes.
      expect(perBlock(summary)).toBeCloseTo((nodes - 1) * (2 * nodes + (protocol === "pbft" ? 0 : 1)), -0.5);
    },
  );

  test.each(["pbft", "tendermint"])("%s takes three delays with f crashed non-proposers too", (protocol) => {
    const summary = run(
      ideal({ nodes, consensus: { protocol, proposer: "sticky" }, faults: { crashed: lastF } }),
    );
    expect(summary.failedRounds).toBe(0);
    expect(summary.commitMs.mean).toBeCloseTo(3 * d, 2);
  });

  test("bigfoot commits in two delays with n(n - 1) messages", () => {
    const summary = run(ideal({ nodes, consensus: { protocol: "bigfoot" } }));
    expect(summary.commitMs.mean).toBeCloseTo(2 * d, 2);
    expect(error(perBlock(summary), nodes * (nodes - 1))).toBeLessThan(0.01);
  });

  test("bigfoot with a crashed non-proposer waits out its fast path, and so is slower than pbft", () => {
    const consensus = { protocol: "bigfoot", proposer: "sticky", fastPathMs: 3 * d };
    const summary = run(ideal({ nodes, consensus, faults: { crashed: [nodes - 1] } }));
    // The proposal, the wait, and the commits.
    expect(summary.commitMs.mean).toBeCloseTo(d + 3 * d + d, 2);
  });

  test.each([2, 3])("hotstuff's %i-chain commits in 2k delays with 2(n - 1) messages", (chain) => {
    const summary = run(ideal({ nodes, consensus: { protocol: "hotstuff", chain, blockIntervalMs: 0 } }));
    expect(summary.commitMs.first).toBeCloseTo(2 * chain * d, 2);
    expect(error(perBlock(summary), 2 * (nodes - 1))).toBeLessThan(0.01);
  });

  test.each(["pbft", "bigfoot", "tendermint", "hotstuff", "ring"])(
    "%s's Gini follows its proposer",
    (protocol) => {
      const giniOf = (consensus) =>
        run(ideal({ nodes, durationSeconds: 200, consensus: { protocol, ...consensus } })).gini;
      expect(giniOf({ proposer: "rolling" })).toBeLessThan(0.02);
      expect(giniOf({ proposer: "rolling", selection: "hash" })).toBeLessThan(0.2);
      expect(giniOf({ proposer: "sticky" })).toBeCloseTo((nodes - 1) / nodes, 9);
    },
  );
});

test("the three-chain rule commits with one of four nodes crashed", () => {
  const consensus = { protocol: "hotstuff", chain: 3, timeoutMs: 500, blockIntervalMs: 0 };
  expect(run(ideal({ consensus, faults: { crashed: [3] } })).blocks).toBeGreaterThan(60);
});

test.each(["pbft", "bigfoot", "tendermint", "hotstuff", "ring", "nakamoto"])(
  "%s obeys Little's law: mean pending = arrival rate x mean latency",
  (protocol) => {
    const consensus = { protocol, blockIntervalMs: protocol === "nakamoto" ? 1000 : 500 };
    const simulation = new Simulation({ nodes: 7, consensus, workload: { tps: 300, sizes: "exponential" } });
    let pending = 0;
    const samples = 6000;
    // The gap between samples is no multiple of the block interval.
    for (let sample = 1; sample <= samples; sample++) {
      simulation.runUntil(sample * 101.3);
      pending += simulation.totals().pending;
    }
    expect(error(pending / samples, (300 * simulation.summary().latencyMs.mean) / 1000)).toBeLessThan(0.02);
  },
);

test("a transaction waits half a block interval, then three delays", () => {
  const { latencyMs } = run(ideal({ durationSeconds: 300 }));
  expect(error(latencyMs.mean, 250 + 3 * d)).toBeLessThan(0.01);
  expect(error(latencyMs.p50, 250 + 3 * d)).toBeLessThan(0.02);
  expect(error(latencyMs.p99, 495 + 3 * d)).toBeLessThan(0.02);
});

describe("with contention and a saturating load on links of 100 Mbit/s", () => {
  const goodputMbps = (nodes, consensus) => {
    const { throughputTps } = run({
      nodes,
      durationSeconds: 120,
      consensus: { blockIntervalMs: 0, blockBytes: 4_000_000, timeoutMs: 20_000, ...consensus },
      network: { latencyMs: 0.5, bandwidthMbps: 100 },
      execution: FREE,
      workload: { tps: 40_000, txBytes: 1000 },
    });
    return (throughputTps * 1000 * 8) / 1e6;
  };

  test.each(["pbft", "bigfoot", "tendermint", "hotstuff"])(
    "a sticky %s leader comes near B / (n - 1)",
    (protocol) => {
      for (const nodes of [4, 7]) {
        const goodput = goodputMbps(nodes, { protocol, proposer: "sticky" });
        expect(goodput).toBeLessThanOrEqual(100 / (nodes - 1));
        expect(goodput).toBeGreaterThan(90 / (nodes - 1));
      }
    },
  );

  test("a ring of four makes between B and B n / (n - 1)", () => {
    const goodput = goodputMbps(4, { protocol: "ring" });
    expect(goodput).toBeGreaterThan(100);
    expect(goodput).toBeLessThanOrEqual(400 / 3);
  });
});

describe("nakamoto", () => {
  test("Bitcoin's pools have a stale rate near (1 - sum of p²) x delay / interval, and shares near their weights", () => {
    const hashRates = [271, 220, 165, 150, 114, 58, 27, 21, 18, 16, 7, 7, 4, 3, 11];
    const total = hashRates.reduce((sum, weight) => sum + weight);
    const blocks = 30_000;
    const summary = run(
      ideal({
        nodes: hashRates.length,
        durationSeconds: 554 * blocks,
        consensus: { protocol: "nakamoto", blockIntervalMs: 554_000, timeoutMs: 60_000, hashRates },
        network: { latencyMs: 6000, jitter: 1 / 3 },
        workload: { tps: 0 },
      }),
    );
    const stale = ((1 - hashRates.reduce((sum, weight) => sum + (weight / total) ** 2, 0)) * 6) / 554;
    expect(Math.abs(summary.staleRate - stale)).toBeLessThan(3 * Math.sqrt(stale / blocks));
    for (const [node, weight] of hashRates.entries()) {
      expect(Math.abs(summary.proposerShare[node] - weight / total)).toBeLessThan(0.01);
    }
  });

  // The selfish miner is next to all others, so its rival block reaches them before the honest one does.
  // Only the finder then mines on that: with m equal honest miners, γ = 1 - 1/m.
  test.each([
    { share: 0.25, gamma: 0 },
    { share: 0.4, gamma: 0 },
    { share: 0.3, gamma: 0.5 },
    { share: 0.2, gamma: 0.75 },
  ])("a selfish miner with α = $share and γ = $gamma earns what Eyal and Sirer give", ({ share, gamma }) => {
    const honest = Array(1 / (1 - gamma)).fill((1 - share) * (1 - gamma));
    const matrix = {
      labels: ["selfish", "honest"],
      rttMs: [
        [0, 2],
        [2, 100],
      ],
    };
    const summary = run({
      nodes: 1 + honest.length,
      durationSeconds: 600 * 40_000,
      consensus: { protocol: "nakamoto", blockIntervalMs: 600_000, hashRates: [share, ...honest] },
      network: { matrix, regions: ["selfish", ...honest.map(() => "honest")] },
      execution: FREE,
      workload: { tps: 0 },
      faults: { byzantine: [{ node: 0, behaviour: "selfish" }] },
    });
    const revenue =
      (share * (1 - share) ** 2 * (4 * share + gamma * (1 - 2 * share)) - share ** 3) /
      (1 - share * (1 + (2 - share) * share));
    expect(Math.abs(summary.proposerShare[0] - revenue)).toBeLessThan(0.012);
  });

  test("both sides of a partition go on, and its healing is a counted reversal that loses no transaction", () => {
    const summary = run(
      ideal({
        nodes: 6,
        durationSeconds: 300,
        consensus: { protocol: "nakamoto", blockIntervalMs: 1000, confirmations: 3 },
        workload: { tps: 50 },
        timeline: [
          {
            atSeconds: 30,
            faults: {
              partition: [
                [0, 1, 2],
                [3, 4, 5],
              ],
            },
          },
          { atSeconds: 130, faults: { partition: [] } },
          { atSeconds: 250, workload: { tps: 0 } },
        ],
      }),
    );
    expect(summary.reversals).toBeGreaterThan(20);
    expect(summary.safetyViolations).toBe(summary.reversals);
    expect(summary.transactions.committed).toBe(summary.transactions.submitted);
  });
});
