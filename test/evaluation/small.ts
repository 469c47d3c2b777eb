import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import type { ScenarioInput } from "#src/scenario/schema";

/**
 * Four nodes and eight actions. BigFooT is a delay faster while all are up, and waits a second and a half for
 * its fast path once one is down, so switching pays.
 */
export const SMALL = {
  name: "small",
  durationSeconds: 200,
  nodes: 4,
  consensus: { fastPathMs: 1500 },
  network: { latencyMs: 300 },
  workload: { tps: 50 },
  regimes: { meanSeconds: 80, choices: [{ name: "calm" }, { name: "outage", faults: { crashed: 1 } }] },
  env: {
    reward: { latencyTargetMs: 4000 },
    actions: {
      protocols: ["pbft", "bigfoot"],
      blockBytes: [1000, 1_000_000],
      blockIntervalMs: [250],
      timeoutMs: [3000],
      committeeShare: [1],
      proposer: ["rolling", "sticky"],
    },
  },
} satisfies ScenarioInput;

/** A folder that lasts for one test file, and holds its cache too. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "evaluation-"));
  process.env.CONSENSUS_GYM_CACHE = join(folder, "cache");
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
