import { expect, test } from "vitest";
import { loadScenario, Simulation } from "#envs/index";
import { publishedRow } from "#studies/reproduce/aws-data";
import { aws } from "#studies/reproduce/hotstuff";

test("a row is found by the live nodes' load or by that of all", () => {
  const found = (tps: number) => publishedRow({ chain: 2, nodes: 10, crashed: 1, tps })?.tps;
  expect([9000, 10_000, 90_000, 9500].map(found)).toEqual([9000, 9000, 90_000, undefined]);
});

test("a row on AWS that was not fitted comes within 30 % of the published latency", () => {
  const { checks } = aws({ seed: 1, deployments: [{ chain: 2, nodes: 20, crashed: 0, tps: 10_000 }] });
  expect(checks.find(({ label }) => label.includes("arrival"))).toMatchObject({
    expected: [898, 998],
    met: true,
  });
});

test("gcp-hotstuff follows its size and load: about 285 ms on 12 nodes, and saturated at 250,000 tps", () => {
  const latencyMs = (tps: number): number =>
    new Simulation(
      loadScenario({ extends: "gcp-hotstuff", nodes: 12, durationSeconds: 10, workload: { tps } }),
    ).run().latencyMs.mean;
  expect(Math.abs(latencyMs(99_840) / 285 - 1)).toBeLessThan(0.3);
  expect(latencyMs(250_000)).toBeGreaterThan(2 * 285);
});
