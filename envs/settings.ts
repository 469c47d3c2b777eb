import { z } from "zod";
import { builtinProtocolNames, getProtocol } from "../src/core.js";
import { InputError } from "../src/errors.js";
import { within } from "../src/scenario/checks.js";
import { consensusSchema, MAX_NODES, type Scenario } from "../src/scenario/schema.js";
import { strict, validate } from "../src/scenario/validate.js";

const MAX_LEVELS = 64;
const { shape } = consensusSchema;

const levels = <Level extends z.ZodType>(level: Level): z.ZodArray<Level> =>
  z
    .array(level)
    .min(1)
    .max(MAX_LEVELS)
    .refine((list) => new Set(list).size === list.length, "a level is named twice");

const weight = z.number().min(0).max(10);

export const fanoutSchema = z
  .int()
  .min(0)
  .max(MAX_NODES)
  .refine((fanout) => fanout !== 1, "expected 0 for direct broadcast, or at least 2");

const rewardSchema = strict({
  weights: strict({
    scalability: weight.default(0.6),
    decentralisation: weight.default(0.2),
    security: weight.default(0.2),
  })
    .prefault({})
    .describe("The exponent of each term"),
  latencyTargetMs: z.number().gt(0).max(1e9).default(2000).describe("The delay that halves scalability"),
  overdueMs: z
    .number()
    .gt(0)
    .max(1e9)
    .optional()
    .describe("A transaction that has waited this long counts as unserved; default the latency target"),
  attackerShare: z
    .number()
    .min(0)
    .max(1)
    .default(0.25)
    .describe("nakamoto: the hash share of the assumed attacker"),
});

const actionsSchema = strict({
  protocols: levels(shape.protocol).default(builtinProtocolNames),
  blockBytes: levels(shape.blockBytes).default([250_000, 500_000, 1_000_000, 2_000_000, 4_000_000]),
  blockIntervalMs: levels(shape.blockIntervalMs).default([100, 250, 500, 1000, 2000]),
  nakamotoIntervalMs: levels(z.number().min(1).max(1e9))
    .default([1000, 1500, 2500, 5000, 12_000])
    .describe("What the block interval's levels mean under nakamoto"),
  timeoutMs: levels(shape.timeoutMs).default([750, 1500, 3000, 6000]),
  committeeShare: levels(shape.committeeShare.unwrap()).default([0.33, 0.55, 0.77, 1]),
  proposer: levels(shape.proposer).default(["rolling", "sticky"]),
  gossipFanout: levels(fanoutSchema).optional().describe("Adds a dimension; 0 is direct broadcast"),
  settings: z
    .record(z.string().min(1).max(200), levels(z.union([z.number(), z.string().max(200), z.boolean()])))
    .refine((settings) => Object.keys(settings).length <= 16, "at most 16 settings")
    .optional()
    .describe("Adds a dimension for each protocol setting, such as fastPathMs"),
});

/** The `env` section of a scenario. */
export const settingsSchema = strict({
  stepSeconds: z.number().min(0.001).max(1e9).default(10).describe("Simulated time a step"),
  reward: rewardSchema.prefault({}),
  actions: actionsSchema.prefault({}).describe("The levels of each dimension"),
});

export type EnvSettings = z.output<typeof settingsSchema>;
export type RewardSettings = EnvSettings["reward"];
export type ActionSettings = EnvSettings["actions"];

/** Consensus keys that `actions.settings` can vary. Any other name is a setting of a registered protocol. */
export const PROTOCOL_KEYS = ["selection", "backoff", "fastPathMs", "chain", "confirmations"] as const;

export function settingsOf(scenario: Scenario): EnvSettings {
  const { env } = validate(z.object({ env: settingsSchema.prefault({}) }), { env: scenario.env }, "scenario");
  within("Invalid scenario: ", () => {
    for (const name of env.actions.protocols) getProtocol(name, "env.actions.protocols");
    for (const name of Object.keys(env.actions.settings ?? {})) {
      if (Object.hasOwn(shape, name) && !PROTOCOL_KEYS.some((key) => key === name)) {
        const allowed = `${PROTOCOL_KEYS.join(", ")}, or a registered protocol's setting`;
        throw new InputError(
          `env.actions.settings.${name}: cannot be a dimension here. Allowed: ${allowed}.`,
        );
      }
    }
  });
  const known = Object.fromEntries(PROTOCOL_KEYS.map((key) => [key, z.array(shape[key]).optional()]));
  const nested = z.object({ env: z.object({ actions: z.object({ settings: z.object(known).optional() }) }) });
  validate(nested, { env }, "scenario");
  return env;
}
