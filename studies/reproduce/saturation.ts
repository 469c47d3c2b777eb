// The queueing networks against the simulator. They follow the protocols' rules, and hold no fitted factor.
import { cross, range } from "d3-array";
import { patched, type SteadyConditions } from "../../src/analytic/mapping.js";
import { predict } from "../../src/analytic/predict.js";
import { parseScenario } from "../../src/core.js";
import type { ScenarioInput } from "../../src/scenario/schema.js";
import { below, createRandom } from "../../src/sim/kernel/random.js";
import { AWS_REGIONS } from "./aws-data.js";
import { check } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";
import { simulateSaturation, simulateSteady } from "./steady.js";

const TOLERANCE = 0.15;
const PROTOCOLS = ["pbft", "hotstuff", "ring", "bigfoot", "tendermint"];

/** Each case is meant to move the bottleneck. */
export const CASES: Record<string, ScenarioInput> = {
  default: { consensus: { blockIntervalMs: 500 } },
  "4, LAN": { nodes: 4, network: { latencyMs: 0.2 } },
  "16, 1 Gbit/s": { nodes: 16, network: { latencyMs: 5, bandwidthMbps: 1000 } },
  sticky: { nodes: 7, consensus: { proposer: "sticky" }, network: { latencyMs: 2 } },
  "10 Mbit/s": { nodes: 7, consensus: { blockBytes: 100_000 }, network: { bandwidthMbps: 10 } },
  "slow CPU": {
    nodes: 10,
    network: { latencyMs: 2, bandwidthMbps: 1000 },
    execution: { perTransactionMs: 0.2 },
  },
  "31, slow checks": {
    nodes: 31,
    consensus: { blockBytes: 50_000 },
    network: { latencyMs: 5, bandwidthMbps: 1000 },
    execution: { validateMessageMs: 2 },
  },
  "5 regions": { nodes: 15, network: { regions: AWS_REGIONS, bandwidthMbps: 1000 } },
  "uneven links": { nodes: 7, network: { latencyMs: 10, bandwidthMbps: [100, 50, 200, 100, 40, 100, 500] } },
  "1 crashed": { nodes: 10, faults: { crashed: [4] } },
};

const DRAWN_CASES = 20;

/** The models were written with CASES in view. These show how they do elsewhere, and change with the seed. */
function drawnCases(seed: number): [string, ScenarioInput][] {
  const random = createRandom(seed, "cases");
  const pick = (...values: number[]): number => values[below(random, values.length)];
  return range(DRAWN_CASES).map(() => {
    const [nodes, latencyMs, bandwidthMbps] = [
      pick(4, 5, 7, 10, 13, 16),
      pick(1, 5, 20, 80),
      pick(50, 200, 1000),
    ];
    const [blockBytes, perTransactionMs] = [pick(1e5, 5e5, 2e6), pick(0.005, 0.02, 0.1)];
    return [
      `${nodes}, ${latencyMs} ms, ${bandwidthMbps} Mbit/s, ${blockBytes / 1000} kB, ${perTransactionMs} ms a tx`,
      {
        nodes,
        consensus: { blockBytes },
        network: { latencyMs, bandwidthMbps },
        execution: { perTransactionMs },
      },
    ];
  });
}

export function conditionsOf(input: ScenarioInput, protocol: string): SteadyConditions {
  return parseScenario({ ...input, consensus: { protocol, blockIntervalMs: 0, ...input.consensus } });
}

export function queueingNetworks(settings: Settings): Findings {
  const runs = sweep(cross(PROTOCOLS, Object.keys(CASES)), settings, ([protocol, name]) => {
    const conditions = conditionsOf(CASES[name], protocol);
    const { saturationTps, bottleneck } = predict(conditions);
    const half = patched(conditions, { workload: { tps: saturationTps / 2 } });
    return {
      protocol,
      name,
      bottleneck,
      saturation: [simulateSaturation(conditions, settings.seed), saturationTps],
      latency: [simulateSteady(half, settings.seed).latencyMs, predict(half).latencyMs],
    };
  });
  const compare = (label: string, [expected, measured]: number[]) =>
    check({ label, expected, measured, tolerance: TOLERANCE });
  const drawn = cross(PROTOCOLS.slice(0, 3), drawnCases(settings.seed), (protocol, [name, input]) => {
    const conditions = conditionsOf(input, protocol);
    const { saturationTps, notes } = predict(conditions);
    const label = `${protocol}, drawn (${name})${notes.length > 0 ? ", outlasts the timeout" : ""}: saturation, tps`;
    return compare(label, [simulateSaturation(conditions, settings.seed), saturationTps]);
  });
  const batched = cross(
    ["pbft", "hotstuff"],
    ["default", "5 regions", "10 Mbit/s", "4, LAN"],
    (protocol, name) => {
      const conditions = conditionsOf({ ...CASES[name], mempool: {} }, protocol);
      const saturation = [simulateSaturation(conditions, settings.seed), predict(conditions).saturationTps];
      return compare(`${protocol}, ${name}, with the mempool: saturation, tps`, saturation);
    },
  );
  const panel = (title: string, measure: "saturation" | "latency"): Panel => ({
    title,
    xLabel: "",
    spans: Object.keys(CASES).map((x) => ({
      series: "within 15 %",
      x,
      low: 1 - TOLERANCE,
      high: 1 + TOLERANCE,
    })),
    dots: runs.map((run) => ({ series: run.protocol, x: run.name, y: run[measure][1] / run[measure][0] })),
  });
  return {
    notes: [
      "Here the simulator gives the expected value, and the queueing network the measured one. Latency is at half of saturation.",
    ],
    checks: [
      ...runs.map(({ protocol, name, bottleneck, saturation }) =>
        compare(`${protocol}, ${name}: saturation (${bottleneck}), tps`, saturation),
      ),
      ...drawn,
      ...batched,
      ...runs.map(({ protocol, name, latency }) => compare(`${protocol}, ${name}: latency, ms`, latency)),
    ],
    figure: {
      title: "Mean value analysis against the simulator",
      caption: "Each dot is the predicted value over the simulated one.",
      columns: 2,
      panels: [
        panel("Saturation throughput", "saturation"),
        panel("Latency at half of saturation", "latency"),
      ],
    },
  };
}
