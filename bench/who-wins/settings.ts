// The conditions in which protocols are compared. Each differs from the first in few things.
import type { Behaviour, ScenarioInput } from "../../src/scenario/schema.js";

export interface Setting {
  name: string;
  scenario: ScenarioInput;
}

/** Spread over the 13 seats, and with the first proposer among them. */
const FAULTY = [0, 3, 6, 9];

const byzantine = (behaviour: Behaviour): ScenarioInput => ({
  faults: { byzantine: FAULTY.map((node) => ({ node, behaviour })) },
});

/** What a setting leaves out has the simulator's default: 13 nodes, 50 ms, 100 Mbit/s, 0.1 ms a signature. */
export const SETTINGS: Setting[] = [
  { name: "Default", scenario: {} },
  { name: "4 nodes", scenario: { nodes: 4 } },
  { name: "40 nodes", scenario: { nodes: 40 } },
  { name: "100 nodes", scenario: { nodes: 100 } },
  { name: "10 Mbit/s", scenario: { network: { bandwidthMbps: 10 } } },
  { name: "10 Gbit/s", scenario: { network: { bandwidthMbps: 10_000 } } },
  { name: "1 ms latency", scenario: { network: { latencyMs: 1 } } },
  { name: "150 ms latency", scenario: { network: { latencyMs: 150 } } },
  { name: "2 ms a signature", scenario: { execution: { validateMessageMs: 2 } } },
  {
    name: "2 ms a signature, 40 nodes, 5 ms latency",
    scenario: { nodes: 40, network: { latencyMs: 5 }, execution: { validateMessageMs: 2 } },
  },
  {
    name: "2 ms a signature or aggregate, 40 nodes, 5 ms latency",
    scenario: {
      nodes: 40,
      consensus: { certificates: "aggregated" },
      network: { latencyMs: 5 },
      execution: { validateMessageMs: 2, validateAggregateMs: 2 },
    },
  },
  { name: "Batched mempool", scenario: { mempool: {} } },
  { name: "25 kB blocks", scenario: { consensus: { blockBytes: 25_000 } } },
  {
    name: "25 kB blocks, window of 4",
    scenario: { consensus: { blockBytes: 25_000, settings: { window: 4 } } },
  },
  { name: "1 crashed", scenario: { faults: { crashed: [0] } } },
  {
    name: "1 crashed, 25 kB blocks",
    scenario: { consensus: { blockBytes: 25_000 }, faults: { crashed: [0] } },
  },
  {
    name: "1 crashed, rolling proposer",
    scenario: { consensus: { proposer: "rolling" }, faults: { crashed: [0] } },
  },
  { name: "4 crashed (f)", scenario: { faults: { crashed: FAULTY } } },
  { name: "5 crashed (no quorum)", scenario: { faults: { crashed: [...FAULTY, 11] } } },
  { name: "3 flaky", scenario: { faults: { flaky: { count: 3, meanUpSeconds: 10, meanDownSeconds: 5 } } } },
  { name: "5 % loss", scenario: { network: { loss: 0.05 } } },
  { name: "4 delay", scenario: byzantine("delay") },
  { name: "4 equivocate", scenario: byzantine("equivocate") },
];
