// A playbook as a policy file holds it: a network, whose choice is overruled in some situations.
import { z } from "zod";
import { type ModelKind, networkKind, networkSchema } from "../../models.js";
import { levelCounts } from "../../spaces.js";
import { guarded } from "./guard.js";
import { floored, isBehind, pinned, situationOf, situationsSchema } from "./situations.js";

export const playbookSchema = z.object({
  kind: z.literal("playbook"),
  network: networkSchema,
  situations: situationsSchema,
  /** The lowest level that it takes in each dimension. */
  floors: z.array(z.int().min(0)),
  /** Whether it shrinks a block that cannot be sent in time. */
  guard: z.boolean(),
});
export type PlaybookModel = z.output<typeof playbookSchema>;

export const levelsFit = (levels: (number | null)[], counts: number[]): boolean =>
  levels.length === counts.length && levels.every((level, at) => (level ?? 0) < counts[at]);

export const playbookKind: ModelKind<PlaybookModel> = {
  fits: ({ network, floors, situations: { features, behind, centres, pins } }, signature) =>
    networkKind.fits(network, signature) &&
    [...features, behind.feature].every((feature) => feature < signature.features.length) &&
    centres.every((centre) => centre.length === features.length) &&
    pins.length === 2 * centres.length &&
    [floors, ...pins].every((levels) => levelsFit(levels, levelCounts(signature))),

  act({ network, situations, floors, guard }, observation, spaces) {
    const pins = situations.pins[situationOf(situations, observation)];
    const levels = floored(pinned(networkKind.act(network, observation, spaces), pins), floors);
    return guard && isBehind(situations, observation) ? guarded(levels, observation, spaces) : levels;
  },
};
