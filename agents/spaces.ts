import { z } from "zod";
import type { ActionSpace, BoxSpace } from "../envs/types.js";
import { InputError, quote, suggest } from "../src/errors.js";

export interface Spaces {
  readonly observationSpace: BoxSpace;
  readonly actionSpace: ActionSpace;
}

/** What a policy's inputs and outputs mean. Equal sizes are not enough: names and levels must match too. */
export const signatureSchema = z.object({
  features: z.array(z.string()).min(1),
  dimensions: z
    .array(
      z.object({ name: z.string(), levels: z.array(z.union([z.string(), z.number(), z.boolean()])).min(1) }),
    )
    .min(1),
});
export type Signature = z.output<typeof signatureSchema>;

export function signatureOf({ observationSpace, actionSpace }: Spaces): Signature {
  const dimensions = actionSpace.dimensions.map(({ name, levels }) => ({ name, levels }));
  return { features: observationSpace.names, dimensions };
}

/** The number of levels in each dimension. Discrete is MultiDiscrete with one dimension. */
export function levelCounts({ dimensions }: Pick<Signature, "dimensions">): number[] {
  return dimensions.map(({ levels }) => levels.length);
}

/** Throws, naming the first difference, unless the spaces are those of the signature. */
export function checkSpaces(trained: Signature, spaces: Spaces, what: string): void {
  const given = signatureOf(spaces);
  const names = ({ dimensions }: Signature): string[] => dimensions.map(({ name }) => name);
  const compare = (part: string, then: unknown[], now: unknown[]): void => {
    if (then.length === now.length && then.every((value, i) => value === now[i])) return;
    const [was, is] = [then, now].map((values) => `[${values.map(quote).join(", ")}]`);
    throw new InputError(
      `${what} was trained on other spaces: its ${part} are ${was}, and this environment's are ${is}. ` +
        "Use the environment and action levels that it was trained with, or train a new policy.",
    );
  };
  compare("action dimensions", names(trained), names(given));
  trained.dimensions.forEach(({ name, levels }, i) => {
    compare(`levels of ${name}`, levels, given.dimensions[i].levels);
  });
  compare("observation features", trained.features, given.features);
}

export function featureIndex({ names }: BoxSpace, name: string): number {
  if (!names.includes(name)) throw new InputError(`Unknown feature ${quote(name)}. ${suggest(name, names)}`);
  return names.indexOf(name);
}
