// How a playbook tells which of its situations an observation is in.
import { z } from "zod";

/** A level for each dimension, or null where the network chooses. */
export const pinsSchema = z.array(z.int().min(0).nullable());
export type Pins = z.output<typeof pinsSchema>;

export const situationsSchema = z.object({
  /** The features that describe the conditions. */
  features: z.array(z.int().min(0)),
  /** Farther than this from every centre, nothing is pinned. */
  reach: z.number().min(0),
  /** Above this, the chain is behind. */
  behind: z.object({ feature: z.int().min(0), edge: z.number() }),
  centres: z.array(z.array(z.number())),
  /** Two for each centre: while the chain keeps up, and while it is behind. */
  pins: z.array(pinsSchema),
});
export type Situations = z.output<typeof situationsSchema>;

export const NO_SITUATION = -1;

export const pointOf = ({ features }: Situations, observation: Float32Array): number[] =>
  features.map((feature) => observation[feature]);

export const distance = (a: number[], b: number[]): number =>
  Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));

export function nearestCentre({ centres }: Situations, point: number[], within: number): number {
  const distances = centres.map((centre) => distance(centre, point));
  const least = Math.min(...distances);
  return least <= within ? distances.indexOf(least) : NO_SITUATION;
}

export const isBehind = ({ behind }: Situations, observation: Float32Array): boolean =>
  observation[behind.feature] > behind.edge;

/** An index into `pins`, or NO_SITUATION. */
export function situationOf(situations: Situations, observation: Float32Array): number {
  const centre = nearestCentre(situations, pointOf(situations, observation), situations.reach);
  return centre === NO_SITUATION ? NO_SITUATION : 2 * centre + Number(isBehind(situations, observation));
}

export const pinned = (levels: number[], pins?: Pins): number[] =>
  levels.map((level, dimension) => pins?.[dimension] ?? level);

export const floored = (levels: number[], floors: number[]): number[] =>
  levels.map((level, dimension) => Math.max(level, floors[dimension]));
