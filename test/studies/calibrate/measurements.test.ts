import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readMeasurements } from "#studies/calibrate/index";
import { scratchFolder } from "../../evaluation/small.js";

const file = join(scratchFolder(), "runs.txt");
function read(text: string) {
  writeFileSync(file, text);
  return readMeasurements(file).rows.map(({ line: _, ...row }) => row);
}

const ROWS = [
  { values: { nodes: 4, "workload.tps": 1500.5, "faults.crashed": [1, 2] }, latencyMs: 250 },
  { values: { nodes: 7, "consensus.protocol": "hotstuff" }, throughputTps: { low: 900, high: 1100 } },
];

test.each([
  'nodes,workload.tps,faults.crashed,consensus.protocol,latencyMs,throughputTps.low,throughputTps.high\n4,1500.5,"[1, 2]",,250,,\n7,,,hotstuff,,900,1100',
  "Our runs\n\nNodes;Workload TPS;faults.crashed;consensus.protocol;Latency (ms);throughputTpsLow;throughputTpsHigh;note\n4;1.500,5;[1,2];;0,25 s;;;first\n7;;;hotstuff;n/a;900;1,1 ktps;\n",
  '[{"nodes":4,"workload.tps":1500.5,"faults.crashed":[1,2],"latencyMs":250},\n{"nodes":7,"consensus.protocol":"hotstuff","throughputTps.low":900,"throughputTps.high":1100}]',
  '[{"nodes":4,"workload":{"tps":1500.5},"faults":{"crashed":[1,2]},"latencyMs":{"mean":250}},\n{"nodes":7,"consensus":{"protocol":"hotstuff"},"throughputTps":{"low":900,"high":1100}}]',
])("reads %j", (text) => expect(read(text)).toEqual(ROWS));

test("a list in a JSON row is kept whole, however deep", () => {
  const values = {
    "faults.partition": [[0, 1], [], [2]],
    "faults.byzantine": [
      { node: 0, behaviour: 'say "no"' },
      { node: 1, behaviour: "delay" },
    ],
  };
  expect(read(JSON.stringify({ runs: [{ ...values, latencyMs: 5 }] }))).toEqual([{ values, latencyMs: 5 }]);
});

test.each([
  [
    "nodes,workload.tsp,latencyMs\n4,5,6",
    /line 1: unknown column "workload.tsp". Did you mean "workload.tps"/,
  ],
  ["nodes,tps,latencyMs\n4,5,6", /Did you mean "workload.tps"/],
  ["nodes,latency\n4,6", /unknown column "latency". Did you mean "latencyMs"/],
  ["nodes,workload.tps\n4,6", /a column throughputTps or latencyMs/],
  ["nodes,Nodes,latencyMs\n4,5,6", /nodes is given twice/],
  ["nodes,latencyMs\n", /no rows/],
  ["nodes,latencyMs\n4,5\n7,slow", /line 3: latencyMs "slow" is not a number/],
  ["nodes,latencyMs\n4,5,5", /line 2: "5" stands in column 3/],
  ["nodes,latencyMs.low\n4,5", /needs both/],
  ["nodes,latencyMs,heldOut\n4,5,maybe", /neither true nor false/],
  ['nodes,latencyMs\n4,"1,234"', /could be 1.234 or 1234/],
])("refuses %j", (text, message) => expect(() => read(text)).toThrow(message));
