// What a valid scenario may run into, found without running it to its end.

import { canPredict, mapProtocol, type SteadyConditions } from "../../src/analytic/mapping.js";
import { parseScenario, Simulation } from "../../src/core.js";
import { WorkLimitError } from "../../src/errors.js";
import { relayOf } from "../../src/scenario/dissemination.js";
import { planOf, statesOf } from "../../src/scenario/merge.js";
import type { Scenario } from "../../src/scenario/schema.js";

type Situation = [conditions: SteadyConditions, where: string];

/** The queueing model costs about this many pairs of nodes in all, so that the check stays quick. */
const MAX_PAIRS = 300_000;
const PROBE_EVENTS = 300_000;
/** About two minutes of one core. */
const LONG_RUN_MESSAGES = 3e8;
const MESSAGES_PER_MINUTE = 1.5e8;

export function hazardsOf(scenario: Scenario): string[] {
  const situations = (scenario.variants ?? [undefined]).flatMap((variant, index) =>
    [...statesOf(planOf(scenario, variant))].map(
      ([conditions, where]): Situation => [
        { ...conditions, mempool: scenario.mempool },
        variant ? `${where} (in variants[${index}])` : where,
      ],
    ),
  );
  return [shortTimeout(situations), longRun(situations, scenario.durationSeconds)].flatMap(
    (found) => found ?? [],
  );
}

/** A commit resets the back-off, so with full blocks every height then pays for failed rounds. */
function shortTimeout(situations: Situation[]): string | null {
  const seen = new Set<string>();
  let pairs = 0;
  for (const [conditions, where] of situations) {
    const { nodes, consensus, network, execution } = conditions;
    const key = JSON.stringify([nodes, consensus, { ...network, matrix: null }, execution]);
    if (seen.has(key) || !canPredict(consensus.protocol) || pairs > MAX_PAIRS) continue;
    // The model would count the block as sent whole.
    if (consensus.dissemination === "gossip" && relayOf(network).blocks === "short-ids") continue;
    seen.add(key);
    pairs += nodes ** 2;
    const withDown = (crashed: number) =>
      mapProtocol({ ...conditions, faults: { crashed, byzantine: [], partition: [] } });
    // One node down may bring a slower fallback into play.
    if (withDown(0)?.late === false && withDown(1)?.late !== true) continue;
    return (
      `A round with a full block of ${consensus.blockBytes} bytes outlasts timeoutMs, ${consensus.timeoutMs}${where}. ` +
      "Once a surge or an outage fills the blocks, every height loses rounds, and the chain may never catch up. " +
      "Raise consensus.timeoutMs or lower consensus.blockBytes."
    );
  }
  return null;
}

/** Runs the start of the busiest situation, and scales its messages up. */
function longRun(situations: Situation[], durationSeconds: number): string | null {
  const weight = ([{ nodes, consensus }]: Situation): number => nodes ** 2 / (consensus.blockIntervalMs + 1);
  const [conditions, where] = situations.reduce((most, next) => (weight(next) > weight(most) ? next : most));
  const { blockIntervalMs } = conditions.consensus;
  const probe = new Simulation(parseScenario(conditions));
  try {
    probe.runUntil(Math.min(1000 * durationSeconds, 5000 + 20 * blockIntervalMs), PROBE_EVENTS);
  } catch (error) {
    if (!(error instanceof WorkLimitError)) throw error;
  }
  const messages = (probe.totals().messages * 1000 * durationSeconds) / Math.max(probe.nowMs, 0.001);
  if (messages < LONG_RUN_MESSAGES) return null;
  const roughly = (value: number): string => Number(value.toPrecision(1)).toLocaleString("en-US");
  return (
    `A run will take very long${where}: about ${roughly(messages)} messages, or ${roughly(messages / MESSAGES_PER_MINUTE)} minutes of one core. ` +
    "Fewer nodes, a longer consensus.blockIntervalMs or a shorter durationSeconds would cut that."
  );
}
