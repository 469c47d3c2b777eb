// Runs on the workers. A client's scenario passes only parsers that take no path, so it cannot open a file.
import { parse as parseYaml } from "yaml";
import { makeEnv } from "../envs/env.js";
import { builtinScenario, resolveScenario } from "../envs/scenarios/index.js";
import type { SubEnv } from "../envs/threads/shard.js";
import type { EnvId } from "../envs/types.js";
import { capacityOf } from "../src/core.js";
import { InputError } from "../src/errors.js";
import type { Scenario } from "../src/scenario/schema.js";
import { FixedInfoKeys } from "./fixed-info-keys.js";
import { type Limits, requireWithin } from "./limits.js";
import type { Fields } from "./wire.js";

export interface Order {
  env: EnvId;
  scenario?: string | Fields | null;
  scenarioYaml?: string | null;
  fixedInfoKeys?: boolean | null;
  limits: Limits;
  maxEventsPerStep: number;
}

function readYaml(text: string): unknown {
  try {
    return parseYaml(text, { merge: true, logLevel: "error" }) ?? {};
  } catch (error) {
    throw new InputError(`Invalid scenario: ${(error as Error).message.slice(0, 500)}`);
  }
}

function scenarioOf({ scenario, scenarioYaml }: Order): Scenario {
  if (typeof scenarioYaml === "string") return resolveScenario(readYaml(scenarioYaml));
  const source = scenario ?? "consortium";
  return typeof source === "string" ? builtinScenario(source) : resolveScenario(source);
}

export function makeServedEnv(order: Order): SubEnv {
  const scenario = scenarioOf(order);
  // No patch can add nodes beyond the scenario's capacity.
  requireWithin(capacityOf(scenario) + scenario.twins.length, order.limits.nodes, "nodes");
  const env = makeEnv(order.env, { scenario, maxEventsPerStep: order.maxEventsPerStep });
  const stepSeconds = Math.min(env.settings.stepSeconds, scenario.durationSeconds);
  requireWithin(stepSeconds, order.limits.stepSeconds, "simulated seconds in a step");
  const facts = { episodeSteps: env.episodeSteps, maxNodes: capacityOf(scenario) };
  return Object.assign(order.fixedInfoKeys ? new FixedInfoKeys(env) : env, { facts });
}
