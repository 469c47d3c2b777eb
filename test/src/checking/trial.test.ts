import { expect, test } from "vitest";
import { ordeal } from "#src/checking/ordeals";
import { runTrial } from "#src/checking/trial";

// One transaction a block and a block a second, so the storm's backlog takes minutes.
const slow = {
  ...ordeal("pbft", {
    nodes: 4,
    workload: { tps: 20, txBytes: 1000, sizes: "fixed" },
    consensus: { blockBytes: 1000, blockIntervalMs: 1000, timeoutMs: 3000 },
  }),
  durationSeconds: 30,
};

test("a patient trial waits for a chain that still finalises transactions", () => {
  expect(runTrial(slow, 1).failure?.message).toMatch(/lacks \d+ transactions/);
  const { failure, finals } = runTrial(slow, 1, { patient: true });
  expect(failure).toBeNull();
  expect(finals.length).toBeGreaterThan(slow.durationSeconds);
});

test("a patient trial does not wait for a chain that has halted", () => {
  const halted = { ...slow, faults: { crashed: [0, 1] } };
  expect(runTrial(halted, 1, { patient: true }).failure).toMatchObject({ kind: "progress", timeMs: 30_000 });
});
