// One run of one row, on whichever thread.

import { loadPlugin, Simulation } from "../../src/core.js";
import { WorkLimitError } from "../../src/errors.js";
import { withValues } from "../../src/files/dotted-keys.js";
import type { Scenario } from "../../src/scenario/schema.js";
import type { CostValues } from "./costs.js";

export interface RunTask {
  scenario: Scenario;
  costs: CostValues;
  seed: number;
  maxEvents: number;
  warmUpSeconds: number;
  plugins: string[];
}

/** A figure that the run did not give is NaN. */
export interface Outcome {
  throughputTps: number;
  latencyMs: number;
  stalled: boolean;
  cutShort: boolean;
}

export async function runRow(task: RunTask): Promise<Outcome> {
  for (const plugin of task.plugins) await loadPlugin(plugin);
  const { durationSeconds } = task.scenario;
  const simulation = new Simulation(withValues(task.scenario, task.costs), task.seed);
  let early = 0;
  try {
    if (task.warmUpSeconds > 0) {
      simulation.runUntil(1000 * task.warmUpSeconds, task.maxEvents);
      early = simulation.summary().transactions.committed;
    }
    simulation.runUntil(1000 * durationSeconds, task.maxEvents);
  } catch (error) {
    if (!(error instanceof WorkLimitError)) throw error;
    return { throughputTps: Number.NaN, latencyMs: Number.NaN, stalled: false, cutShort: true };
  }
  const { transactions, latencyMs, stalled } = simulation.summary();
  return {
    throughputTps: Math.max(0, transactions.committed - early) / (durationSeconds - task.warmUpSeconds),
    // The age of transactions that all still wait is the run's length, and could meet a measurement by chance.
    latencyMs: transactions.committed > 0 ? latencyMs.mean : Number.NaN,
    stalled,
    cutShort: false,
  };
}
