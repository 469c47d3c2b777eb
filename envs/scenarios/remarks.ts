import { patchesOf, planOf } from "../../src/scenario/merge.js";
import type { Scenario } from "../../src/scenario/schema.js";
import { settingsOf } from "../settings.js";

const seconds = (value: number): string => `${Number(value.toFixed(1))} s`;

/** What is allowed in a scenario, but seldom meant. */
export function remarksOn(scenario: Scenario): string[] {
  const { durationSeconds } = scenario;
  const remarks = new Set<string>();
  for (const variant of scenario.variants ?? [undefined]) {
    const { base, timeline, regimes } = planOf(scenario, variant);
    const late = timeline.find(({ atSeconds }) => atSeconds > durationSeconds);
    if (late)
      remarks.add(
        `The run ends at ${seconds(durationSeconds)}, before the timeline's entry at ${seconds(late.atSeconds)}.`,
      );

    const { trace } = base.workload;
    if (trace === undefined) continue;
    const rated = regimes?.choices.find(({ workload }) => workload?.tps !== undefined);
    if (rated)
      remarks.add(`The regime "${rated.name}" sets workload.tps, so the trace does not play during it.`);
    if (timeline.some(({ workload }) => workload?.tps !== undefined || workload?.trace)) continue;
    const traceSeconds = trace.untilSeconds.at(-1) ?? 0;
    const lengths = `The trace lasts ${seconds(traceSeconds)} and durationSeconds is ${durationSeconds}`;
    if (traceSeconds > durationSeconds) remarks.add(`${lengths}, so the rest of the trace is not replayed.`);
    if (traceSeconds < durationSeconds / 2) remarks.add(`${lengths}, so most of the run is idle.`);
  }
  return [...remarks];
}

/** The schema refuses a mean size above the block's. A trace, or an agent's action, can still bring that about. */
export function oversizeWarnings(scenario: Scenario): string[] {
  const patches = patchesOf(scenario);
  const sizes = patches.flatMap(({ workload }) => workload?.trace?.txBytes ?? []);
  const least = (values: number[]): number => values.reduce((a, b) => Math.min(a, b));
  const most = (values: number[]): number => values.reduce((a, b) => Math.max(a, b), 0);
  const limits: [what: string, txBytes: number, blockBytes: number][] = [
    [
      "consensus.blockBytes",
      most(sizes),
      least(patches.flatMap(({ consensus }) => consensus?.blockBytes ?? [])),
    ],
  ];
  if (scenario.env?.actions) {
    const largest = most([most(sizes), ...patches.flatMap(({ workload }) => workload?.txBytes ?? [])]);
    limits.push([
      "a level of env.actions.blockBytes",
      largest,
      least(settingsOf(scenario).actions.blockBytes),
    ]);
  }
  return limits
    .filter(([, txBytes, blockBytes]) => txBytes > blockBytes)
    .map(
      ([what, txBytes, blockBytes]) =>
        `Transactions of ${Math.round(txBytes)} bytes are larger than ${what}, ${blockBytes}. Each would get a block to itself, where a real chain would refuse it.`,
    );
}
