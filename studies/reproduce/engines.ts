// The built-in scenarios of real engines, against a real CometBFT network and against Besu's timers worked out by hand.
import { resolveScenario } from "../../envs/scenarios/index.js";
import { Simulation } from "../../src/core.js";
import type { ScenarioInput } from "../../src/scenario/schema.js";
import { check } from "./check.js";
import { type Findings, type Settings, sweep } from "./experiment.js";

/** The same as for HotStuff on AWS. */
const TOLERANCE = 0.25;
/** A whole number of rotations: the powers add up to 100. */
const BLOCKS = 200;
const MAX_SECONDS = 600;

/** The measured network: five validators on loopback, with no load and a timeout_commit of 200 ms. */
const TESTNET: ScenarioInput = {
  nodes: 5,
  stake: [40, 30, 15, 10, 5],
  consensus: { blockIntervalMs: 200 },
  network: { latencyMs: 0.05 },
  workload: { tps: 0 },
};

const INTERVALS: [label: string, changes: ScenarioInput, realMs: number][] = [
  ["all up", {}, 524],
  ["the 30 stopped", { faults: { crashed: [1] } }, 1728],
  ["the 5 stopped", { faults: { crashed: [4] } }, 636],
  ["an application that takes 800 ms", { execution: { executeBlockMs: 800 } }, 968],
];

function runTestnet(changes: ScenarioInput, seed: number): { blocks: number; blockMs: number } {
  const simulation = new Simulation(resolveScenario({ extends: "cometbft", ...TESTNET, ...changes }), seed);
  while (simulation.totals().blocks < BLOCKS && simulation.nowMs < 1000 * MAX_SECONDS)
    simulation.runUntil(simulation.nowMs + 100);
  const { blocks } = simulation.totals();
  return { blocks, blockMs: simulation.nowMs / blocks };
}

export function cometbft(settings: Settings): Findings {
  const blocks = (crashed: number[]): number => runTestnet({ faults: { crashed } }, settings.seed).blocks;
  return {
    notes: [
      "The scenario cometbft, against CometBFT v1.0.1 on loopback with powers of 40, 30, 15, 10 and 5.",
      "Each real figure is one run on a busy machine. No value of the scenario is fitted to them.",
    ],
    checks: [
      ...sweep(INTERVALS, settings, ([label, changes, expected]) =>
        check({
          label: `ms a block, ${label}`,
          expected,
          measured: runTestnet(changes, settings.seed).blockMs,
          tolerance: TOLERANCE,
        }),
      ),
      check({ label: "blocks without the 10 and the 5", expected: [BLOCKS, null], measured: blocks([3, 4]) }),
      check({ label: "blocks without the 40", expected: 0, measured: blocks([0]) }),
    ],
  };
}

const [LOST_SECONDS, BACK_SECONDS] = [60, 660];

/** Seconds from the quorum's return until the next block, when two of four validators were down. */
function waitSeconds(base: ScenarioInput & { extends?: string }, seed: number): number {
  const timeline = [
    { atSeconds: LOST_SECONDS, faults: { crashed: [2, 3] } },
    { atSeconds: BACK_SECONDS, faults: { crashed: [] } },
  ];
  const simulation = new Simulation(
    resolveScenario({ ...base, nodes: 4, workload: { tps: 5 }, timeline }),
    seed,
  );
  simulation.runUntil(1000 * BACK_SECONDS);
  const { blocks } = simulation.totals();
  while (simulation.totals().blocks === blocks && simulation.nowMs < 5000 * BACK_SECONDS)
    simulation.runUntil(simulation.nowMs + 50);
  return simulation.nowMs / 1000 - BACK_SECONDS;
}

/** With timers that double from `firstSeconds`, when the first round begins that starts after the outage. */
function nextRoundSeconds(firstSeconds: number): number {
  const rounds = Math.ceil(Math.log2((BACK_SECONDS - LOST_SECONDS) / firstSeconds + 1));
  return firstSeconds * (2 ** rounds - 1);
}

export function besu(settings: Settings): Findings {
  const outageSeconds = BACK_SECONDS - LOST_SECONDS;
  const slow = { protocol: "pbft", blockIntervalMs: 2000, timeoutMs: 4000, backoff: 2 };
  const early = { settings: { roundChange: "timer-early" } };
  const cases: [label: string, consensus: ScenarioInput["consensus"], seconds: number][] = [
    ["timers from 1 s", {}, nextRoundSeconds(1)],
    ["timers from 4 s", slow, nextRoundSeconds(4)],
    ["timers from 1 s, early round change", early, nextRoundSeconds(1) - outageSeconds],
    ["timers from 4 s, early round change", { ...slow, ...early }, nextRoundSeconds(4) - outageSeconds],
  ];
  return {
    notes: [
      `Two of four validators are down for ${outageSeconds} s. The survivors' timers double all the while, and they announce each round once.`,
      "With early round change, those who return join the survivors' next round. Without it they must time out up to that round themselves.",
      "The expected waits follow from Besu 26.2.0's source. No real network was measured.",
    ],
    checks: [
      ...sweep(cases, settings, ([label, consensus, expected]) =>
        check({
          label: `s until a block, besu-qbft, ${label}`,
          expected,
          measured: waitSeconds({ extends: "besu-qbft", consensus }, settings.seed),
          tolerance: 0.01,
        }),
      ),
      check({
        label: "s until a block where rounds need a quorum",
        expected: [0, (slow.timeoutMs + 500) / 1000],
        measured: waitSeconds({ consensus: slow }, settings.seed),
      }),
    ],
  };
}
