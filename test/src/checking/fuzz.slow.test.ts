import { availableParallelism } from "node:os";
import { describe, expect, test } from "vitest";
import { drawScenario } from "#src/checking/draw";
import { fuzz } from "#src/checking/fuzz";
import { runTrial } from "#src/checking/trial";
import { builtinProtocolNames } from "#src/core";
import { conformanceSuite, Simulation } from "#src/index";
import { epochAfter } from "#src/sim/ledger/block";

const protocols = builtinProtocolNames();

test("10,000 fuzzed runs find nothing, and cover every switch", async () => {
  const options = { seed: 1_000_000, runs: 10_000, protocols, maxFailures: 1 };
  const { runs, failures, coverage } = await fuzz({ ...options, workers: availableParallelism() });
  expect({ runs, failures }).toEqual({ runs: 10_000, failures: [] });
  expect(Object.keys(coverage.switches)).toHaveLength(protocols.length ** 2);
});

describe.each(protocols)("%s", (protocol) => {
  for (const { name, run } of conformanceSuite(protocol)) test(name, run);
});

test("three-chain HotStuff commits where a dead node has all but one of every third turn", () => {
  const consensus = {
    protocol: "hotstuff",
    chain: 3,
    blockIntervalMs: 100,
    timeoutMs: 400,
    backoff: 2,
  } as const;
  const run = new Simulation(
    { stake: [20, 19, 19], consensus, faults: { crashed: [1] }, durationSeconds: 400 },
    1,
  );
  run.runUntil(200_000);
  const { blocks } = run.summary();
  expect(run.run().blocks).toBeGreaterThan(blocks);
});

test("a node that does nothing but build headers still seals its batches", () => {
  const scenario = {
    stake: [57, 17, 8, 3],
    consensus: { protocol: "bullshark", proposer: "sticky", blockIntervalMs: 100, timeoutMs: 500 },
    execution: { createBlockMs: 60 },
    faults: { crashed: [1, 2, 3] },
    workload: { tps: 10 },
    durationSeconds: 30,
  } as const;
  expect(new Simulation(scenario, 1).run().transactions.committed).toBeGreaterThan(250);
});

test("nodes that a fork takes to a rival epoch and back keep to what they said in the first", () => {
  const seed = 21_094_323;
  const scenario = drawScenario(seed, protocols);
  const paths = new Map<number, number[]>();
  const commit = (host, tip) => {
    const path = paths.get(host) ?? [];
    if (path.at(-1) !== epochAfter(tip).id) paths.set(host, [...path, epochAfter(tip).id]);
  };
  const healedMs = 1000 * (scenario.timeline?.at(-1)?.atSeconds ?? 0);
  new Simulation(scenario, seed, { probe: { commit, mark: () => {} } }).runUntil(2 * healedMs);
  expect([...paths.values()].some((path) => new Set(path).size < path.length)).toBe(true);
  expect(runTrial(scenario, seed).failure).toBeNull();
});

test("no drawn flood is over four times a link, even in a dip", () => {
  let floodsWithDips = 0;
  for (let seed = 1; seed <= 2000; seed++) {
    const { timeline = [] } = drawScenario(seed, protocols);
    const floods = timeline.flatMap(({ faults }) => faults?.flood?.mbps ?? []);
    const dips = timeline.slice(0, -1).flatMap(({ network }) => network?.bandwidthMbps ?? []);
    if (floods.length === 0 || dips.length === 0) continue;
    floodsWithDips++;
    // Drawn values are rounded to three digits.
    expect(Math.max(...floods)).toBeLessThanOrEqual(4.04 * Math.min(...dips));
  }
  expect(floodsWithDips).toBeGreaterThan(10);
});
