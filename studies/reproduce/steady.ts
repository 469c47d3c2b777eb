// Runs the simulator under the steady conditions that a queueing network describes.

import { offeredLoad, patched, type SteadyConditions } from "../../src/analytic/mapping.js";
import { predict } from "../../src/analytic/predict.js";
import { Simulation } from "../../src/core.js";
import { InputError, WorkLimitError } from "../../src/errors.js";
import { crashedNodes } from "../../src/sim/protocol/analytic/cluster.js";

const BLOCKS = 200;
const STALLED_MS = 60_000;
/** About ten seconds of work. */
const MAX_EVENTS = 5e7;

export interface SteadyRun {
  throughputTps: number;
  latencyMs: number;
  commitMs: number;
  blockMs: number;
}

/** Measures whole rotations of the proposers, after a warm-up. The prediction sets only how long that is. */
export function simulateSteady(conditions: SteadyConditions, seed: number): SteadyRun {
  const { blockMs, latencyMs, live, offeredTps, throughputTps } = predict(conditions);
  const { poolTransactions } = conditions.workload;
  const spanMs = live ? Math.max(BLOCKS, 2 * conditions.nodes) * blockMs : STALLED_MS;
  const fillMs =
    offeredTps > 1.01 * throughputTps ? (1000 * poolTransactions) / (offeredTps - throughputTps) : 0;
  const warmMs = live ? spanMs / 4 + Math.min(fillMs + 2 * latencyMs, 10 * spanMs) : 0;
  const workload = offeredLoad(conditions.workload);
  const simulation = new Simulation(
    patched(conditions, { workload, faults: { crashed: crashedNodes(conditions) } }),
    seed,
  );
  const totalsAt = (timeMs: number) => {
    try {
      simulation.runUntil(timeMs, MAX_EVENTS);
    } catch (error) {
      if (!(error instanceof WorkLimitError)) throw error;
      throw new InputError(
        `The comparison needs more than its limit of ${MAX_EVENTS} events. Use fewer nodes, or run simulate.`,
      );
    }
    return simulation.totals();
  };
  const [before, after] = [totalsAt(warmMs), totalsAt(warmMs + spanMs)];
  const [committed, blocks] = [after.committed - before.committed, after.blocks - before.blocks];
  return {
    throughputTps: (1000 * committed) / spanMs,
    latencyMs: (after.latencySumMs - before.latencySumMs) / committed,
    commitMs: (after.firstCommitSumMs - before.firstCommitSumMs) / blocks,
    blockMs: spanMs / blocks,
  };
}

/** The simulator's throughput under the heaviest load that a scenario allows. */
export function simulateSaturation(conditions: SteadyConditions, seed: number): number {
  const { txBytes } = offeredLoad(conditions.workload);
  return simulateSteady(patched(conditions, { workload: { tps: 1e7, txBytes } }), seed).throughputTps;
}
