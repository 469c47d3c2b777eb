import { Simulation } from "#src/index";

export const DELAY_MS = 50;
export const FREE = { createBlockMs: 0, validateBlockMs: 0, validateMessageMs: 0, perTransactionMs: 0 };

/** A scenario in which only latency takes time, with `changes` laid over its sections. */
export function ideal(changes = {}) {
  return {
    nodes: 4,
    durationSeconds: 60,
    ...changes,
    network: { latencyMs: DELAY_MS, jitter: 0, contention: false, bandwidthMbps: 1e9, ...changes.network },
    execution: { ...FREE, ...changes.execution },
  };
}

export const run = (scenario, seed = 1) => new Simulation(scenario, seed).run();

/** The events of a run. */
export function events(scenario, seed = 1) {
  const all = [];
  new Simulation(scenario, seed, { trace: (event) => all.push(event) }).run();
  return all;
}

/** How far `value` is from `expected`, as a share of it. */
export const error = (value, expected) => Math.abs(value / expected - 1);
