// The search within one situation: which changes there are, and what is known of each.
import { z } from "zod";
import type { Dimension } from "../../../envs/types.js";
import { type Levels, neighbours } from "../../levels.js";
import { gainStatsSchema, meanGain, outdated } from "./evidence.js";
import type { Pins } from "./situations.js";

/** For each dimension: a level to pin, RELEASE to hand it back to the network, or null to leave it. */
export type Change = (number | null)[];
const RELEASE = -1;

export const situationLogSchema = z.object({
  adoptions: z.int().min(0),
  /** By change, against the present pins. */
  tallies: z.record(z.string(), gainStatsSchema),
  /** How often the controls took each action here, under the present pins. */
  taken: z.record(z.string().regex(/^\d+(,\d+)*$/), z.int().min(1)),
  undo: z.array(z.int().min(RELEASE).nullable()).optional(),
});
export type SituationLog = z.output<typeof situationLogSchema>;

export const emptyLog = (): SituationLog => ({ adoptions: 0, tallies: {}, taken: {} });

export function usualAction({ taken }: SituationLog): Levels | undefined {
  let usual: string | undefined;
  for (const action in taken) if (usual === undefined || taken[action] > taken[usual]) usual = action;
  return usual?.split(",").map(Number);
}

/** `borrowed` are actions of other situations, which move several dimensions at once and spare a switch. */
export function changesOf(
  log: SituationLog,
  usual: Levels,
  borrowed: Levels[],
  dimensions: Dimension[],
): Change[] {
  return [
    usual,
    ...neighbours(usual, dimensions).map((other) =>
      other.map((level, at) => (level === usual[at] ? null : level)),
    ),
    usual.map(() => RELEASE),
    ...(log.undo ? [log.undo] : []),
    ...borrowed,
  ];
}

export const applied = (pins: Pins, change: Change): Pins =>
  pins.map((level, at) => (change[at] === RELEASE ? null : (change[at] ?? level)));

/** The log once `change` has been made to `pins`. */
export function afterAdopting(log: SituationLog, pins: Pins, change: Change): SituationLog {
  const gain = meanGain(log.tallies[String(change)]);
  const next = applied(pins, change);
  const tallies = Object.entries(log.tallies).map(([key, stats]) => {
    const challenger = key.split(",").some((level, at) => level !== "" && change[at] !== null);
    return [key, outdated(stats, challenger ? gain : 0)];
  });
  return {
    adoptions: log.adoptions + 1,
    tallies: Object.fromEntries(tallies),
    taken: {},
    undo: pins.map((level, at) => (level === next[at] ? null : (level ?? RELEASE))),
  };
}
