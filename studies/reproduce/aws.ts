// HotStuff on AWS, against every configuration that its author published.
import { groups, max, mean, range } from "d3-array";
import { parseScenario, Simulation } from "../../src/core.js";
import { inlineFiles } from "../../src/files/inline.js";
import type { Matrix, ScenarioInput } from "../../src/scenario/schema.js";
import { createRandom, shuffled } from "../../src/sim/kernel/random.js";
import { AWS_REGIONS, AWS_ROWS, type AwsRow, type Deployment, publishedRow } from "./aws-data.js";
import { check } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";

const TOLERANCE = 0.25;
const USUAL_TIMEOUT_MS = 5000;

/** One set for all rows. Each value comes from the system or its hardware, and none from the results. */
export const AWS_PARAMETERS = {
  // The system proposes at once, takes every digest that waits, and does not back off.
  consensus: { protocol: "hotstuff", blockIntervalMs: 0, blockBytes: 1e10, backoff: 1 },
  // A vote is 136 bytes plus TCP and IP headers. A certificate holds a key and a signature for each vote.
  network: { bandwidthMbps: 10_000, jitter: 0, messageBytes: 200, signatureBytes: 96 },
  // One Ed25519 check, and SHA-512 over a transaction at 500 MB/s. Nothing is executed.
  execution: { createBlockMs: 0, validateBlockMs: 0, validateMessageMs: 0.06, perTransactionMs: 0.001 },
  workload: { txBytes: 512, poolTransactions: 1e9 },
  // Its nodes propose any batch that they have received, and its sockets keep Nagle's rule, the default.
  mempool: { batchBytes: 500_000, batchMs: 100, propose: "received", nagle: true },
} as const;

/** Reads a matrix of round trips, which must cover the five regions. */
export function readAwsMatrix(path: string): Matrix {
  const scenario = inlineFiles({ network: { regions: AWS_REGIONS, matrix: path } }, ".");
  return parseScenario(scenario).network.matrix as Matrix;
}

/** Leaders take turns in the order of their keys, so each run deals the regions and the crashes anew. */
export function awsScenario(deployment: Deployment, seed: number, matrix?: Matrix): ScenarioInput {
  const { chain, nodes, crashed, tps } = deployment;
  const timeoutMs = publishedRow(deployment)?.timeoutMs ?? USUAL_TIMEOUT_MS;
  const dealt = range(nodes).map((node) => AWS_REGIONS[node % AWS_REGIONS.length]);
  const { consensus, network, workload } = AWS_PARAMETERS;
  return {
    ...AWS_PARAMETERS,
    nodes,
    // Without crashes the chain repeats itself after one rotation. With them, a rotation has long stalls.
    durationSeconds: crashed > 0 ? 60 * (1 + crashed) : 30,
    consensus: { ...consensus, chain, timeoutMs },
    network: { ...network, matrix, regions: shuffled(createRandom(seed, "regions"), dealt) },
    workload: { ...workload, tps },
    faults: { crashed },
  };
}

interface Measured {
  commitMs: number;
  latencyMs: number;
  throughputTps: number;
}

function measure(deployment: Deployment, { seed, matrix }: Settings): Measured {
  // The order of the leaders matters more in a small committee, whose runs also cost less.
  const { nodes, crashed } = deployment;
  const runs = range(seed, seed + (nodes > 20 ? 1 : nodes > 10 && crashed > 0 ? 3 : 5)).map((run) =>
    new Simulation(awsScenario(deployment, run, matrix), run).run(),
  );
  return {
    commitMs: mean(runs, (run) => run.commitMs.first) as number,
    latencyMs: mean(runs, (run) => run.latencyMs.mean) as number,
    throughputTps: mean(runs, (run) => run.throughputTps) as number,
  };
}

const COLUMNS = [
  ["commitMs", "proposal to commit"],
  ["latencyMs", "arrival to commit"],
] as const;

const groupOf = ({ chain, nodes, crashed }: Deployment): string =>
  `${chain}-chain, ${nodes} nodes, ${crashed} crashed`;

function panelOf([title, results]: [string, { row: AwsRow; measured: Measured }[]]): Panel {
  // The two columns stand side by side.
  const gap = (max(results, ({ row }) => row.tps) as number) / 50;
  const cells = results.flatMap(({ row, measured }) =>
    COLUMNS.map(([column, series], index) => {
      const [low, high] = row[column];
      return { series, x: (row.tps + (index - 0.5) * gap) / 1000, y: measured[column], low, high };
    }),
  );
  return { title, xLabel: "offered load, 1,000 tps", logY: true, spans: cells, dots: cells };
}

export function aws(settings: Settings): Findings {
  const results = sweep(settings.deployments ?? AWS_ROWS, settings, (asked) => {
    const row = publishedRow(asked);
    return { asked, row, measured: measure(row ?? asked, settings) };
  });
  const published = results.flatMap(({ row, measured }) => (row ? [{ row, measured }] : []));
  const readings = results.flatMap(({ asked, row, measured }) => (row ? [] : [{ ...asked, ...measured }]));
  const checks = published.flatMap(({ row, measured }) =>
    COLUMNS.map(([column, name]) =>
      check({
        label: `${groupOf(row)}, ${row.tps.toLocaleString("en-US")} tps: ${name}, ms`,
        expected: row[column],
        measured: measured[column],
        tolerance: TOLERANCE,
      }),
    ),
  );
  const panels = groups(published, ({ row }) => groupOf(row)).map(panelOf);
  const source = settings.matrix ? "the measured matrix" : "the distance model, since no --matrix was given";
  const caption = `Bars: the range of the published runs. Dots: simulated on ${source}.`;
  return {
    notes: [
      `Latencies come from ${source}.`,
      "One set of parameters serves all rows. The real system slows under load, for causes that the simulator leaves out.",
      ...(readings.length > 0
        ? ["A deployment that was never published is listed without an expected value."]
        : []),
    ],
    checks,
    readings,
    figure:
      panels.length > 0
        ? { title: "HotStuff on AWS, in ms", caption, columns: Math.min(3, panels.length), panels }
        : undefined,
  };
}
