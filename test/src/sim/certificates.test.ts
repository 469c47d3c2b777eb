import { expect, test } from "vitest";
import { loadPlugin } from "#src/index";
import { DELAY_MS, events, ideal, run } from "./ideal.js";

await loadPlugin("examples/star.mjs");

/** The size of the last message of a type, in a chain of empty blocks. */
function bytesOf(type: string, nodes: number, consensus: object, more: object = {}): number {
  const all = events(ideal({ nodes, consensus, workload: { tps: 0 }, durationSeconds: 5, ...more }));
  return all.findLast((event) => event.event === "message" && event.type === type).bytes;
}

test.each([
  { protocol: "hotstuff", type: "proposal" },
  { protocol: "star", type: "decided" },
  { protocol: "pbft", type: "final", committee: 16 },
])("a certificate in $protocol's $type is one signature and a bitmap", ({ type, ...consensus }) => {
  const nodes = type === "final" ? 17 : 16;
  expect(bytesOf(type, nodes, consensus)).toBe(200 + 11 * 64);
  expect(bytesOf(type, nodes, { ...consensus, certificates: "aggregated" })).toBe(200 + 64 + 16 / 8);
});

test("under stake a certificate lists the votes that came, and is still one aggregate", () => {
  // Two nodes could make a quorum, but one of them is down, so it takes all the others.
  const more = { stake: [60, 30, 3, 3, 3], faults: { crashed: [1] } };
  const consensus = { protocol: "hotstuff", proposer: "sticky", timeoutMs: 500 };
  expect(bytesOf("proposal", 5, consensus, more)).toBe(200 + 4 * 64);
  expect(bytesOf("proposal", 5, { ...consensus, certificates: "aggregated" }, more)).toBe(200 + 64 + 1);
});

test.each([7, 40])("with %i nodes an aggregate takes one check, where a list takes a quorum's", (nodes) => {
  const commitMs = (certificates: string, execution: object) =>
    run(ideal({ nodes, durationSeconds: 5, consensus: { protocol: "star", certificates }, execution }))
      .commitMs.mean;
  // The leader commits after four delays and one certificate, the others after five and two.
  const expected = (messageMs: number, certificateMs: number): number =>
    4 * (DELAY_MS + messageMs) +
    certificateMs +
    ((nodes - 1) / nodes) * (DELAY_MS + messageMs + certificateMs);
  expect(commitMs("aggregated", { validateAggregateMs: 7 })).toBeCloseTo(expected(0, 7), 1);
  expect(commitMs("aggregated", { validateMessageMs: 1 })).toBeCloseTo(expected(1, 15), 1);
  expect(commitMs("listed", { validateMessageMs: 1 })).toBeCloseTo(expected(1, (2 * nodes + 1) / 3), 1);
});
