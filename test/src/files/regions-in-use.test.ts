import { expect, test } from "vitest";
import { loadScenario } from "#envs/scenarios/index";
import { parseScenario, Simulation } from "#src/core";
import { sitesOf } from "#src/scenario/regions";
import { scratch } from "./scratch.js";

const { save } = scratch();
const load = (scenario: object) => loadScenario(save("s.json", JSON.stringify(scenario)), { warn: () => {} });
const oneWayMs = (network: object): number[] => [...sitesOf(load({ network }).network).latencyMs];

// Cove lacks a value, Dune has a damaged one, Edge has no row and Fell no column.
save(
  "m.csv",
  "to,Ash,Bay,Cove,Dune,Edge\nAsh,2,40,,timeout,9\nBay,44,,70,80,9\nCove,50,72,,90,9\nDune,60,82,92,,9\nFell,1,1,1,1,1",
);
const network = { matrix: "m.csv", regions: ["Ash", "Bay"] };

test("faults between other regions do not matter", () => {
  expect(oneWayMs(network)).toEqual([1, 20, 22, 0]);
  expect(oneWayMs({ ...network, regions: ["Bay", "Cove", "Dune"] })).toEqual([
    0, 35, 40, 36, 0, 45, 41, 46, 0,
  ]);
  const scenario = load({ network });
  expect(parseScenario(JSON.parse(JSON.stringify(scenario)))).toEqual(scenario);
});

test.each([
  ["Cove", /m\.csv, line 2: the round trip from "Ash" to "Cove" is missing/],
  ["Dune", /m\.csv, line 2: the round trip "timeout" is not a number/],
  ["Edge", /m\.csv, line 1: column 6, "Edge", has no row/],
  ["Fell", /m\.csv, line 6: "Fell" has no column/],
])("a fault of %s is refused once it is in use", (region, message) => {
  expect(() => load({ network: { ...network, regions: ["Ash", region] } })).toThrow(message);
});

const patches = (patch: object): object[] => [
  { timeline: [{ atSeconds: 9, ...patch }] },
  { regimes: { choices: [{ name: "moved", ...patch }] } },
  { variants: [{}, patch] },
  { variants: [{ timeline: [{ atSeconds: 9, ...patch }] }] },
];

test("regions of the timeline, regimes and variants are in use too", () => {
  for (const later of patches({ network: { regions: ["Ash", "Cove"] } }))
    expect(() => load({ network, ...later })).toThrow(/from "Ash" to "Cove" is missing/);
  // Ash and Cove are both used, but never together.
  for (const later of patches({ network: { regions: ["Bay", "Cove"] } })) load({ network, ...later });
});

test("a matrix that comes later meets the regions of its time", () => {
  save("whole.csv", "from,to,rtt\nAsh,Bay,5\nAsh,Cove,5\nBay,Cove,5");
  for (const later of patches({ network: { matrix: "m.csv" } })) {
    load({ network: { matrix: "whole.csv", regions: ["Ash", "Bay"] }, ...later });
    expect(() => load({ network: { matrix: "whole.csv", regions: ["Ash", "Cove"] }, ...later })).toThrow(
      /is missing/,
    );
  }
  expect(() => load({ network: { matrix: "m.csv" } })).toThrow(/list them in network.regions/);
});

test("a patch cannot move a run onto a gap", () => {
  const simulation = new Simulation(load({ nodes: 4, network }), 1);
  expect(() => simulation.patch({ network: { regions: ["Ash", "Cove"] } })).toThrow(/is missing/);
});

test("one-way cells are not halved", () => {
  expect(oneWayMs({ ...network, matrix: { file: "m.csv", oneWay: true } })).toEqual([2, 40, 44, 0]);
});

test("a scenario that doubles one-way delays itself still loads", () => {
  save("owd.csv", "one-way ms,a,b\na,0,7\nb,7,0");
  expect(oneWayMs({ matrix: "owd.csv", latencyScale: 2 })).toEqual([0, 7, 7, 0]);
});

test("a region matches a label whatever its spaces, and a hint gives a whole label", () => {
  const labels = ["West US", "West US 2", "Central US", "eu-1 (Old Town)"];
  const matrix = { labels, rttMs: labels.map((_, from) => labels.map(() => 2 * from)) };
  const rowOf = (region: string): number => oneWayMs({ matrix, regions: [region] })[0];
  expect(["westus", "westus2", "central-us", "eu-1", "old town"].map(rowOf)).toEqual([0, 1, 2, 3, 3]);
  expect(() => rowOf("wetsus2")).toThrow(/Did you mean "West US 2"\?/);
  expect(() => rowOf("us")).toThrow(/several labels of network.matrix: "West US", "Central US"/);
});
