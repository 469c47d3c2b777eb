// Cases simple enough to work out by hand.
import { mean, range } from "d3-array";
import { Simulation } from "../../src/core.js";
import type { ScenarioInput } from "../../src/scenario/schema.js";
import { type Check, check } from "./check.js";
import { type Findings, type Settings, sweep } from "./experiment.js";

const DELAY_MS = 50;
const NODES = 10;
const LINK_MBPS = 100;

export const FREE_EXECUTION = {
  createBlockMs: 0,
  validateBlockMs: 0,
  validateMessageMs: 0,
  perTransactionMs: 0,
};

type Consensus = ScenarioInput["consensus"];

/** Nothing takes time but the one-way latency. */
function ideal(consensus: Consensus, seed: number, crashed: number[] = []) {
  const scenario: ScenarioInput = {
    nodes: NODES,
    durationSeconds: 120,
    consensus: { blockIntervalMs: 0, ...consensus },
    network: { latencyMs: DELAY_MS, jitter: 0, contention: false, bandwidthMbps: 1e9 },
    execution: FREE_EXECUTION,
    faults: { crashed },
  };
  const summary = new Simulation(scenario, seed).run();
  return { ...summary, perBlock: summary.messages / summary.blocks };
}

const exactly = (label: string, expected: number, measured: number): Check =>
  check({ label, expected, measured, tolerance: 0.001 });

/** The message counts are round figures: a proposal adds n - 1, and in PBFT it stands for a vote. */
const about = (label: string, expected: number, measured: number): Check =>
  check({ label, expected, measured, tolerance: 0.06 });

function threeDelays(protocol: string, seed: number): Check[] {
  const { commitMs, perBlock } = ideal({ protocol }, seed);
  const faulty = ideal({ protocol, proposer: "sticky" }, seed, [7, 8, 9]);
  return [
    exactly(`${protocol}: commit in 3d, ms`, 3 * DELAY_MS, commitMs.mean),
    exactly(`${protocol}, f crashed: commit in 3d, ms`, 3 * DELAY_MS, faulty.commitMs.mean),
    about(`${protocol}: 2n(n - 1) messages a block`, 2 * NODES * (NODES - 1), perBlock),
  ];
}

function fastPath(seed: number): Check[] {
  const { commitMs, perBlock } = ideal({ protocol: "bigfoot" }, seed);
  const faulty = ideal({ protocol: "bigfoot", proposer: "sticky", fastPathMs: 400 }, seed, [9]);
  return [
    exactly("bigfoot: commit in 2d, ms", 2 * DELAY_MS, commitMs.mean),
    about("bigfoot: n(n - 1) messages a block", NODES * (NODES - 1), perBlock),
    check({
      label: "bigfoot, 1 crashed: slower than 3d, ms",
      expected: [3 * DELAY_MS + 1, null],
      measured: faulty.commitMs.mean,
    }),
  ];
}

function chained(chain: 2 | 3, seed: number): Check[] {
  const { commitMs, perBlock } = ideal({ protocol: "hotstuff", chain }, seed);
  return [
    exactly(
      `hotstuff, ${chain}-chain: first commit in ${2 * chain}d, ms`,
      2 * chain * DELAY_MS,
      commitMs.first,
    ),
    about(`hotstuff, ${chain}-chain: 2(n - 1) messages a block`, 2 * (NODES - 1), perBlock),
  ];
}

function inequality(seed: number): Check[] {
  return [
    check({ label: "Gini, rolling proposer: near 0", expected: [0, 0.01], measured: ideal({}, seed).gini }),
    exactly(
      "Gini, sticky proposer: (n - 1) / n",
      (NODES - 1) / NODES,
      ideal({ proposer: "sticky" }, seed).gini,
    ),
  ];
}

function little(seed: number): Check[] {
  const tps = 500;
  const simulation = new Simulation({ nodes: NODES, workload: { tps } }, seed);
  // The step shares no period with the blocks.
  const pending = range(1, 5000).map((step) => {
    simulation.runUntil(step * 61.8034);
    return simulation.totals().pending;
  });
  const expected = (tps * simulation.summary().latencyMs.mean) / 1000;
  return [
    check({
      label: "Little's law: pending = rate x latency",
      expected,
      measured: mean(pending) as number,
      tolerance: 0.02,
    }),
  ];
}

function goodput(seed: number): Check[] {
  const mbps = (consensus: Consensus): number => {
    const scenario: ScenarioInput = {
      nodes: 4,
      durationSeconds: 120,
      consensus: { blockIntervalMs: 0, ...consensus },
      network: { latencyMs: 0.1, bandwidthMbps: LINK_MBPS },
      execution: FREE_EXECUTION,
      workload: { tps: 50_000, txBytes: 512 },
    };
    return (new Simulation(scenario, seed).run().throughputTps * 512 * 8) / 1e6;
  };
  return [
    check({
      label: "sticky leader: at most B / (n - 1), Mbit/s",
      expected: [0, LINK_MBPS / 3],
      measured: mbps({ proposer: "sticky" }),
    }),
    check({
      label: "ring: from B to B n / (n - 1), Mbit/s",
      expected: [LINK_MBPS, (LINK_MBPS * 4) / 3],
      measured: mbps({ protocol: "ring" }),
    }),
  ];
}

export function closedForms(settings: Settings): Findings {
  const { seed } = settings;
  const groups = [
    () => threeDelays("pbft", seed),
    () => threeDelays("tendermint", seed),
    () => fastPath(seed),
    () => chained(2, seed),
    () => chained(3, seed),
    () => inequality(seed),
    () => little(seed),
    () => goodput(seed),
  ];
  return {
    notes: [
      `n = ${NODES} and d = ${DELAY_MS} ms. The goodput rows have n = 4 and links of B = ${LINK_MBPS} Mbit/s.`,
    ],
    checks: sweep(groups, settings, (group) => group()).flat(),
  };
}
