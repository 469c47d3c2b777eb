import { expect, test } from "vitest";
import { Simulation } from "#src/core";
import { completeMs } from "#src/sim/mempool/nagle";

/** The waits of batches that are written every 100 ms. */
function waitsMs(rttMs: number, bytes: number): number[] {
  const connection = { batchMs: -Infinity, shortMs: -Infinity };
  return [0, 100, 200, 300, 400].map((nowMs) => completeMs(connection, nowMs, rttMs, bytes) - nowMs);
}

test("the end of a batch waits for the last one's acknowledgement, or for the next batch", () => {
  expect(waitsMs(90, 25_000)).toEqual([0, 0, 0, 0, 0]);
  // Short segments leave at 0, 160, 320 and 480 ms. The third batch's end leaves with the fourth batch.
  expect(waitsMs(160, 25_000)).toEqual([0, 60, 100, 20, 80]);
  // Batches that fill no segment gather, and leave once a round trip.
  expect(waitsMs(250, 100)).toEqual([0, 150, 50, 200, 100]);
});

test("Nagle's rule delays transactions only where a round trip outlasts the gap between batches", () => {
  const run = (latencyMs: number, nagle: boolean) =>
    new Simulation(
      {
        nodes: 4,
        durationSeconds: 20,
        consensus: { blockIntervalMs: 0 },
        network: { latencyMs, jitter: 0, bandwidthMbps: 10_000 },
        mempool: { batchMs: 100, nagle },
      },
      1,
    ).run();
  expect(run(20, true)).toEqual(run(20, false));
  const [plain, held] = [run(80, false), run(80, true)];
  // At a round trip of 160 ms the waits repeat 0, 60, 100, 20, 80, 100, 40, 100, whose mean is 62.5.
  expect(held.latencyMs.mean - plain.latencyMs.mean).toBeCloseTo(62.5, -1.5);
  expect(held.messages / plain.messages).toBeCloseTo(1, 1);
});
