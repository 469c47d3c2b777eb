import { expect, test } from "vitest";
import { ordealsOf } from "#src/checking/ordeals";
import { runTrial } from "#src/checking/trial";
import { DELAY_MS, error, ideal, run } from "../sim/ideal.js";

const SECONDS = 15;
const overlapped = (window: number, proposer: string, more: object = {}) =>
  ideal({
    durationSeconds: SECONDS,
    consensus: { proposer, blockIntervalMs: 0, settings: { window } },
    ...more,
  });
/** One block at a time takes three delays. */
const SINGLE = (1000 * SECONDS) / (3 * DELAY_MS);

test.each([1, 2, 4, 16])("a sticky leader with a window of %i makes that many times the blocks", (window) => {
  const { blocks, commitMs, messages } = run(overlapped(window, "sticky"));
  expect(error(blocks, window * SINGLE)).toBeLessThan(0.02);
  expect(commitMs.first).toBeCloseTo(3 * DELAY_MS, 1);
  expect(error(messages / blocks, 2 * 4 * 3)).toBeLessThan(0.02);
});

test.each([
  [2, 2],
  [3, 3],
  [8, 3],
])("rolling proposers with a window of %i make %i times the blocks, one a delay at most", (window, gain) => {
  const { blocks, proposerShare } = run(overlapped(window, "rolling"));
  expect(error(blocks, gain * SINGLE)).toBeLessThan(0.02);
  for (const share of proposerShare) expect(share).toBeCloseTo(1 / 4, 1);
});

test("a window gains nothing once the leader's link is full", () => {
  const more = { network: { contention: true, bandwidthMbps: 6 }, workload: { tps: 2000, txBytes: 1000 } };
  const scenario = overlapped(8, "sticky", more);
  const { throughputTps } = run({ ...scenario, consensus: { ...scenario.consensus, blockBytes: 50_000 } });
  // Three copies of each transaction, at 750 kB/s.
  expect(throughputTps).toBeLessThan(250);
  expect(throughputTps).toBeGreaterThan(225);
});

test("a dead rolling proposer costs one timeout a rotation, and the others share the blocks evenly", () => {
  const more = { nodes: 7, durationSeconds: 60, faults: { crashed: [3] } };
  const { blocks, failedRounds, proposerShare } = run(overlapped(3, "rolling", more));
  // Each of the six live nodes counts a failed round as a seventh.
  expect(error(blocks / (failedRounds * (7 / 6)), 6)).toBeLessThan(0.1);
  for (const share of proposerShare.toSpliced(3, 1)) expect(share).toBeCloseTo(1 / 6, 1);
});

test.each(["sticky", "rolling"])("a %s window comes to rest on a chain without empty blocks", (proposer) => {
  const scenario = overlapped(4, proposer, { workload: { tps: 0.5 } });
  const { blocks, transactions, failedRounds } = run({
    ...scenario,
    consensus: { ...scenario.consensus, emptyBlocks: false },
  });
  expect(transactions.committed).toBeGreaterThan(3);
  expect(blocks).toBeLessThanOrEqual(4 * transactions.committed);
  expect(failedRounds).toBe(0);
});

test("with a window, PBFT passes the set scenarios of the conformance suite", () => {
  for (const [check, scenarios] of Object.entries(ordealsOf("pbft"))) {
    for (const scenario of scenarios) {
      const { consensus } = scenario;
      // The interval is below three delays, so that blocks do overlap.
      const settings = { ...consensus?.settings, window: 3 };
      const blockIntervalMs = consensus?.protocol === "pbft" ? 40 : consensus?.blockIntervalMs;
      const changed = { ...scenario, consensus: { ...consensus, blockIntervalMs, settings } };
      expect(runTrial(changed, 1).failure?.message, check).toBeUndefined();
    }
  }
});
