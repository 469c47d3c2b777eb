import { describe, expect, test } from "vitest";
import { predict } from "#src/analytic/predict";
import { loadPlugin, parseScenario, Simulation } from "#src/index";
import { error, ideal, run } from "./ideal.js";

await loadPlugin("examples/star.mjs");

const BASE = { blockIntervalMs: 400, timeoutMs: 1000, fastPathMs: 0, selection: "reputation" };

/** The failed rounds, and each node's blocks, of the next `seconds`. */
function next(simulation: Simulation, seconds: number) {
  const { failedRounds } = simulation.totals();
  const before = [...simulation.state.chain.produced];
  simulation.runUntil(simulation.nowMs + 1000 * seconds);
  const blocks = simulation.state.chain.produced.map((count, node) => count - before[node]);
  return { failedRounds: simulation.totals().failedRounds - failedRounds, blocks };
}

describe.each([
  { protocol: "pbft" },
  { protocol: "pbft", settings: { window: 3 } },
  { protocol: "bigfoot" },
  { protocol: "tendermint" },
  { protocol: "hotstuff", chain: 2 },
  { protocol: "hotstuff", chain: 3 },
  { protocol: "ring" },
  { protocol: "star" },
])("%o", (changes) => {
  const consensus = { ...BASE, ...changes };

  test("stops waiting for a dead node, and gives it its turns back when it returns", () => {
    const timeline = [{ atSeconds: 40, faults: { crashed: [] } }];
    const start = (selection: string) =>
      new Simulation(
        ideal({ nodes: 5, consensus: { ...consensus, selection }, faults: { crashed: [2] }, timeline }),
      );
    const [plain, reputable] = [start("round-robin"), start("reputation")];
    for (const simulation of [plain, reputable]) simulation.runUntil(15_000);
    expect(next(plain, 24).failedRounds).toBeGreaterThan(3);
    const outage = next(reputable, 24);
    expect(outage.failedRounds).toBe(0);
    expect(
      error(
        outage.blocks.reduce((a, b) => a + b),
        24 / 0.4,
      ),
    ).toBeLessThan(0.03);
    reputable.runUntil(50_000);
    const { blocks } = next(reputable, 20);
    expect(Math.max(...blocks) - Math.min(...blocks)).toBeLessThanOrEqual(1);
  });

  test("is round-robin while all are up", () => {
    const scenario = (selection: string) => ({
      nodes: 5,
      durationSeconds: 15,
      consensus: { ...consensus, selection },
    });
    expect(run(scenario("reputation"))).toEqual(run(scenario("round-robin")));
  });
});

test("stand-ins are drawn by stake", () => {
  const scenario = { nodes: 5, stake: [40, 30, 15, 10, 5], faults: { crashed: [1] }, durationSeconds: 400 };
  const { proposerShare } = run(ideal({ ...scenario, consensus: BASE }));
  for (const [node, stake] of [40, 0, 15, 10, 5].entries())
    expect(Math.abs(proposerShare[node] - stake / 70)).toBeLessThan(0.03);
});

test("the analytic model charges no timeout for a dead node", () => {
  const { blockMs } = predict(parseScenario(ideal({ consensus: BASE, faults: { crashed: [2] } })));
  expect(blockMs).toBeCloseTo(400);
});
