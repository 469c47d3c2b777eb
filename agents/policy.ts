// A trained policy as plain data, and its inference. Nothing here loads TF.js, so a worker starts at once.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { ActionSpace, BoxSpace } from "../envs/types.js";
import { InputError, quote } from "../src/errors.js";
import type { Agent } from "./agent.js";
import { floatsSchema } from "./floats.js";
import { guarded } from "./learners/playbook/guard.js";
import {
  floored,
  isBehind,
  pinned,
  situationOf,
  situationsFit,
  situationsSchema,
} from "./learners/playbook/situations.js";
import { momentsSchema, normalise } from "./normaliser.js";
import { readStored, writeStored } from "./stored.js";

export const POLICY_FILE = "policy.json";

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

export const networkSchema = z.object({
  kind: z.literal("network"),
  moments: momentsSchema,
  sizes: z.array(z.int().min(1)).min(2),
  parameters: floatsSchema,
});

export type NetworkModel = z.output<typeof networkSchema>;

export const tableSchema = z.object({
  kind: z.literal("table"),
  /** The features that make up a state, each with the upper edges of all its bins but the last. */
  bins: z.array(z.object({ feature: z.int().min(0), edges: z.array(z.number()) })),
  rows: z.record(z.string(), z.array(z.number())),
  /** The scores in a state that training never met. */
  fallback: z.array(z.number()),
});
export type Table = z.output<typeof tableSchema>;

/** A network, whose choice is overruled in some situations. */
const playbookSchema = z.object({
  kind: z.literal("playbook"),
  network: networkSchema,
  situations: situationsSchema,
  /** The lowest level that it takes in each dimension. */
  floors: z.array(z.int().min(0)),
  /** Whether it shrinks a block that cannot be sent in time. */
  guard: z.boolean(),
});

export type Model = NetworkModel | Table | z.output<typeof playbookSchema>;

const policySchema = signatureSchema
  .extend({
    agent: z.string(),
    model: z.discriminatedUnion("kind", [networkSchema, tableSchema, playbookSchema]),
  })
  .refine(({ model, ...signature }) => modelFits(model, signature), {
    error: "the model does not fit the features and dimensions",
    when: ({ issues }) => issues.length === 0,
  });
export type Policy = z.output<typeof policySchema>;

export function modelFits(model: Model, signature: Signature): boolean {
  const { features, dimensions } = signature;
  if (model.kind === "playbook")
    return (
      modelFits(model.network, signature) &&
      model.floors.length === dimensions.length &&
      model.floors.every((floor, at) => floor < dimensions[at].levels.length) &&
      situationsFit(model.situations, features.length, levelCounts(signature))
    );
  const levels = dimensions.reduce((sum, { levels }) => sum + levels.length, 0);
  if (model.kind === "table")
    return (
      model.bins.every(({ feature }) => feature < features.length) &&
      [model.fallback, ...Object.values(model.rows)].every((row) => row.length === levels)
    );
  const { sizes, parameters, moments } = model;
  return (
    [sizes[0], moments.means.length, moments.squares.length].every((size) => size === features.length) &&
    sizes[sizes.length - 1] >= levels &&
    parameters.length === parameterCount(sizes)
  );
}

export function parameterCount(sizes: number[]): number {
  return sizes.slice(1).reduce((sum, size, layer) => sum + (sizes[layer] + 1) * size, 0);
}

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

export function stateKey(bins: Table["bins"], observation: Float32Array): string {
  return bins.map(({ feature, edges }) => edges.filter((edge) => observation[feature] > edge).length).join();
}

/** A score for each level of each dimension, in order. Outputs after those are the learner's own. */
export function scoresOf(model: NetworkModel | Table, observation: Float32Array): ArrayLike<number> {
  if (model.kind === "table") return model.rows[stateKey(model.bins, observation)] ?? model.fallback;
  const { sizes, parameters } = model;
  let values = normalise(model.moments, observation);
  let offset = 0;
  for (let layer = 1; layer < sizes.length; layer++) {
    const size = sizes[layer];
    const biases = offset + values.length * size;
    const next = parameters.slice(biases, biases + size);
    for (let i = 0; i < values.length; i++, offset += size) {
      const input = values[i];
      if (layer > 1 && input <= 0) continue; // ReLU
      for (let k = 0; k < size; k++) next[k] += input * parameters[offset + k];
    }
    offset += size;
    values = next;
  }
  return values;
}

/** The level with the highest score in each dimension, from the scores that start at `offset`. */
export function bestLevels(scores: ArrayLike<number>, counts: number[], offset = 0): number[] {
  let start = offset;
  return counts.map((count) => {
    let best = 0;
    for (let level = 1; level < count; level++)
      if (scores[start + level] > scores[start + best]) best = level;
    start += count;
    return best;
  });
}

function bestAction(model: Model, observation: Float32Array, counts: number[]): number[] {
  if (model.kind !== "playbook") return bestLevels(scoresOf(model, observation), counts);
  const { network, situations, floors } = model;
  const pins = situations.pins[situationOf(situations, observation)];
  return floored(pinned(bestAction(network, observation, counts), pins), floors);
}

/** An agent that always takes the policy's best action. */
export function policyAgent(policy: Policy, spaces: Spaces, name = policy.agent): Agent {
  checkSpaces(policy, spaces, `The policy ${name}`);
  const { model } = policy;
  const counts = levelCounts(policy);
  return {
    name,
    act(observation) {
      const best = bestAction(model, observation, counts);
      const onGuard = model.kind === "playbook" && model.guard && isBehind(model.situations, observation);
      const levels = onGuard ? guarded(best, observation, spaces) : best;
      return spaces.actionSpace.type === "Discrete" ? levels[0] : levels;
    },
  };
}

export function writePolicy(path: string, policy: Policy): void {
  writeStored(path, policySchema.encode(policy));
}

export function readPolicy(path: string): Policy {
  return readStored(path, policySchema);
}

/** The latest policy of a training run, named after its folder. An environment can be passed as `spaces`. */
export async function loadPolicy(folder: string, spaces: Spaces): Promise<Agent> {
  const path = join(folder, POLICY_FILE);
  if (!existsSync(path))
    throw new InputError(`${folder} holds no ${POLICY_FILE}. Give the folder that \`train --out\` wrote.`);
  return policyAgent(readPolicy(path), spaces, folder);
}
