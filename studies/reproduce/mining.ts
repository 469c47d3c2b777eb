// Nakamoto consensus: Bitcoin's pools, and the selfish miner of Eyal and Sirer.
import { cross, range, sum } from "d3-array";
import { Simulation } from "../../src/core.js";
import type { ScenarioInput } from "../../src/scenario/schema.js";
import { check, estimate, RUNS } from "./check.js";
import { FREE_EXECUTION } from "./closed-forms.js";
import { type Findings, type Settings, sweep } from "./experiment.js";

/** Blocks found by each pool in December 2022, as the simulator page of CPR (github.com/pkel/cpr) gives them. */
const POOLS = [271, 220, 165, 150, 114, 58, 27, 21, 18, 16, 7, 7, 4, 3, 11];
const INTERVAL_SECONDS = 554;
const DELAY_SECONDS = 6;
const POOL_BLOCKS = 20_000;

function mined(hashRates: number[], blocks: number, network: ScenarioInput["network"]): ScenarioInput {
  return {
    nodes: hashRates.length,
    durationSeconds: blocks * INTERVAL_SECONDS,
    consensus: { protocol: "nakamoto", hashRates, blockIntervalMs: 1000 * INTERVAL_SECONDS },
    network: { contention: false, bandwidthMbps: 1e9, ...network },
    execution: FREE_EXECUTION,
    workload: { tps: 0 },
  };
}

export function bitcoin(settings: Settings): Findings {
  const scenario = mined(POOLS, POOL_BLOCKS, { latencyMs: 1000 * DELAY_SECONDS, jitter: 2 / DELAY_SECONDS });
  const runs = sweep(range(RUNS), settings, (run) => new Simulation(scenario, settings.seed + run).run());
  const shares = POOLS.map((weight) => weight / sum(POOLS));
  const stale = check({
    label: "stale rate, %",
    expected: (100 * (1 - sum(shares, (share) => share ** 2)) * DELAY_SECONDS) / INTERVAL_SECONDS,
    ...estimate(runs.map((run) => 100 * run.staleRate)),
  });
  const pools = shares.map((share, pool) =>
    check({
      label: `pool ${pool + 1}: share of blocks, %`,
      expected: 100 * share,
      ...estimate(runs.map((run) => 100 * run.proposerShare[pool])),
      // A large pool loses fewer races than a small one, by up to the stale rate.
      tolerance: 0.01,
    }),
  );
  const staleOf = (series: string, percent: (run: number) => number) =>
    range(RUNS).map((run) => ({ series, x: run + 1, y: percent(run) }));
  return {
    notes: [
      `${RUNS} runs of ${POOL_BLOCKS.toLocaleString("en-US")} blocks, one every ${INTERVAL_SECONDS} s, with a delay of 6 s ± 2 s.`,
    ],
    checks: [stale, ...pools],
    figure: {
      title: "Bitcoin's pools in December 2022",
      caption: "Lines: the pools' weights, and (1 - Σp²) x delay / interval. Dots: simulated.",
      columns: 2,
      panels: [
        {
          title: "Share of blocks, %",
          xLabel: "pool",
          logY: true,
          lines: shares.map((share, pool) => ({ series: "expected", x: pool + 1, y: 100 * share })),
          dots: pools.map(({ measured }, pool) => ({ series: "simulated", x: pool + 1, y: measured })),
        },
        {
          title: "Stale rate, %",
          xLabel: "run",
          lines: staleOf("expected", () => stale.expected as number),
          dots: staleOf("simulated", (run) => 100 * runs[run].staleRate),
        },
      ],
    },
  };
}

const HONEST = 10;
const SELFISH_BLOCKS = 4000;
const SHARES = [0.1, 0.2, 0.25, 0.3, 0.35, 0.4];
/** How many honest miners hear the selfish one first in a race. */
const NEIGHBOURS = [0, 5, 10];

/** The share of the final blocks that a selfish miner with a share α of the hash rate earns, if γ of the rest back it in a tie. */
export function selfishRevenue(alpha: number, gamma: number): number {
  const earned = alpha * (1 - alpha) ** 2 * (4 * alpha + gamma * (1 - 2 * alpha)) - alpha ** 3;
  return earned / (1 - alpha * (1 + (2 - alpha) * alpha));
}

/** The miner of the rival block backs its own, even if it is a neighbour. */
const gammaOf = (neighbours: number): number => (neighbours / HONEST) * (1 - 1 / HONEST);

/** Node 0 is selfish. It hears every block at once, and reaches its neighbours before that block does. */
export function selfishScenario(alpha: number, neighbours: number, blocks: number): ScenarioInput {
  const nodes = range(HONEST + 1);
  const rttMs = nodes.map((from) =>
    nodes.map((to) => (to === 0 || (from === 0 && to <= neighbours) ? 2 : 200)),
  );
  const hashRates = nodes.map((node) => (node === 0 ? alpha : (1 - alpha) / HONEST));
  const network = { matrix: { labels: nodes.map((node) => `miner-${node}`), rttMs }, jitter: 0 };
  return {
    ...mined(hashRates, blocks, network),
    faults: { byzantine: [{ node: 0, behaviour: "selfish" }] },
  };
}

export function selfish(settings: Settings): Findings {
  const seriesOf = (neighbours: number): string => `γ = ${gammaOf(neighbours).toFixed(2)}`;
  let seed = settings.seed;
  const points = sweep(cross(NEIGHBOURS, SHARES), settings, ([neighbours, alpha]) => {
    const scenario = selfishScenario(alpha, neighbours, SELFISH_BLOCKS);
    const revenue = estimate(range(RUNS).map(() => new Simulation(scenario, seed++).run().proposerShare[0]));
    return {
      series: seriesOf(neighbours),
      alpha,
      expected: selfishRevenue(alpha, gammaOf(neighbours)),
      ...revenue,
    };
  });
  const alphas = range(0, 0.451, 0.01);
  return {
    notes: [
      `${RUNS} runs of ${SELFISH_BLOCKS.toLocaleString("en-US")} mined blocks a point, against ${HONEST} equal honest miners.`,
      "γ is no setting: it follows from how many honest miners the selfish one reaches first.",
    ],
    checks: points.map(({ series, alpha, ...claim }) =>
      check({ label: `revenue at α = ${alpha}, ${series}`, ...claim }),
    ),
    figure: {
      title: "Selfish mining",
      caption: "Lines: Eyal and Sirer's formula. Dots: simulated.",
      columns: 1,
      panels: [
        {
          title: "Share of the final blocks",
          xLabel: "α, the selfish miner's share of the hash rate",
          lines: [
            ...cross(NEIGHBOURS, alphas, (near, x) => ({
              series: seriesOf(near),
              x,
              y: selfishRevenue(x, gammaOf(near)),
            })),
            ...alphas.map((x) => ({ series: "honest mining", x, y: x })),
          ],
          dots: points.map(({ series, alpha, measured }) => ({ series, x: alpha, y: measured })),
        },
      ],
    },
  };
}
