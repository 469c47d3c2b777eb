// Section 4.2 of SymBChainSim: what a switch of protocol costs.
import { cross, mean, quantile, range } from "d3-array";
import { Simulation } from "../../src/core.js";
import type { ScenarioInput } from "../../src/scenario/schema.js";
import { createRandom, uniform } from "../../src/sim/kernel/random.js";
import type { TraceEvent } from "../../src/sim/trace.js";
import { check } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";

const SIZES = [4, 8, 12];
const RUNS_A_SIZE = 100;
const DURATION_SECONDS = 1200;
const SWITCH_SECONDS = 30;
const PROTOCOLS = ["pbft", "bigfoot"];

/** The time between two final blocks. */
export interface Gap {
  /** From the first's commit to the sending of the second's proposal. */
  idleMs: number;
  /** From commit to commit. */
  betweenMs: number;
  acrossSwitch: boolean;
}

function scenarioOf(nodes: number, seed: number): ScenarioInput {
  const random = createRandom(seed, "switches");
  const timeline: NonNullable<ScenarioInput["timeline"]> = [];
  const wait = (): number => SWITCH_SECONDS * (0.5 + uniform(random));
  for (let atSeconds = wait(); atSeconds < DURATION_SECONDS; atSeconds += wait()) {
    timeline.push({ atSeconds, consensus: { protocol: PROTOCOLS[(seed + timeline.length + 1) % 2] } });
  }
  return {
    nodes,
    durationSeconds: DURATION_SECONDS,
    consensus: { protocol: PROTOCOLS[seed % 2], blockBytes: 1_000_000, blockIntervalMs: 0 },
    // More than any of these chains can take, so that every block is full.
    workload: { tps: 10_000 },
    timeline,
  };
}

/** A block counts from when the first node finalises it. */
export function gapsOf(scenario: ScenarioInput, seed: number): Gap[] {
  const gaps: Gap[] = [];
  const proposedMs = new Map<number | null | undefined, number>();
  let last = { height: 0, timeMs: 0, epoch: 0 };
  const trace = (event: TraceEvent): void => {
    if (event.event === "message") {
      if (event.type === "proposal" && !proposedMs.has(event.block))
        proposedMs.set(event.block, event.timeMs);
    } else if (event.event === "commit" && event.height > last.height) {
      const idleMs = (proposedMs.get(event.block) as number) - last.timeMs;
      const acrossSwitch = event.epoch !== last.epoch;
      if (last.height > 0) gaps.push({ idleMs, betweenMs: event.timeMs - last.timeMs, acrossSwitch });
      last = event;
    }
  };
  new Simulation(scenario, seed, { trace }).run();
  return gaps;
}

const MEASURES = [
  ["idleMs", "idle time", "Idle: commit to next proposal, ms"],
  ["betweenMs", "commit to commit", "Commit to commit, ms"],
] as const;

export function switching(settings: Settings): Findings {
  const runs = sweep(cross(SIZES, range(RUNS_A_SIZE)), settings, ([nodes, run]) => {
    const seed = settings.seed + run;
    const all = gapsOf(scenarioOf(nodes, seed), seed);
    const across = all.filter((gap) => gap.acrossSwitch);
    const means = (gaps: Gap[]) => ({
      idleMs: mean(gaps, (gap) => gap.idleMs) as number,
      betweenMs: mean(gaps, (gap) => gap.betweenMs) as number,
    });
    return { nodes, switches: across.length, all: means(all), across: means(across) };
  });
  const samples = (nodes: number, group: "all" | "across", measure: "idleMs" | "betweenMs"): number[] =>
    runs.filter((run) => run.nodes === nodes).map((run) => run[group][measure]);

  const checks = SIZES.flatMap((nodes) => [
    check({
      label: `${nodes} nodes: switches a run`,
      expected: DURATION_SECONDS / SWITCH_SECONDS,
      measured: mean(runs, (run) => (run.nodes === nodes ? run.switches : undefined)) as number,
      tolerance: 0.05,
    }),
    ...MEASURES.map(([measure, name]) =>
      check({
        label: `${nodes} nodes: ${name} at a switch against all blocks, ms`,
        expected: mean(samples(nodes, "all", measure)) as number,
        measured: mean(samples(nodes, "across", measure)) as number,
        tolerance: 0.1,
      }),
    ),
  ]);

  const panels = MEASURES.map(([measure, , title]): Panel => {
    const groups = cross(SIZES, ["all", "across"] as const).map(([nodes, group]) => ({
      series: group === "all" ? "all blocks" : "at a switch",
      x: `${nodes} ${group === "all" ? "all" : "switch"}`,
      values: samples(nodes, group, measure),
    }));
    return {
      title,
      xLabel: "nodes, and which blocks",
      dots: groups.map(({ series, x, values }) => ({ series, x, y: mean(values) as number })),
      spans: groups.map(({ series, x, values }) => ({
        series,
        x,
        low: quantile(values, 0) as number,
        high: quantile(values, 1) as number,
      })),
    };
  });
  return {
    notes: [
      `${RUNS_A_SIZE} runs of 20 minutes at each size, with full 1 MB blocks and a switch between PBFT and BigFooT every 15 to 45 s.`,
      "The paper finds a small overhead, from nodes that switch without agreeing when. Ours agree on chain, so little or none is expected.",
    ],
    checks,
    figure: {
      title: "The cost of a switch",
      caption: `Dots: the mean of ${RUNS_A_SIZE} runs. Bars: from the least to the greatest mean of a run.`,
      columns: 2,
      panels,
    },
  };
}
