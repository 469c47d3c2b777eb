// Agents as plain data, so that a worker thread can build its own.

import { readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Agent } from "../agents/agent.js";
import { analyticAgent } from "../agents/baselines/analytic.js";
import { banditAgent } from "../agents/baselines/bandit.js";
import { deploymentOf } from "../agents/baselines/belief.js";
import { fixedAgent } from "../agents/baselines/fixed.js";
import { loadPretrained, pretrainedPath } from "../agents/baselines/pretrained.js";
import { randomAgent } from "../agents/baselines/random.js";
import { ruleAgent } from "../agents/baselines/rule.js";
import type { Levels } from "../agents/levels.js";
import { loadPolicy, POLICY_FILE } from "../agents/policy.js";
import { basePoliciesOf } from "../agents/search/base-policies.js";
import { clairvoyantAgent } from "../agents/search/clairvoyant.js";
import { plannerAgent } from "../agents/search/planner.js";
import type { ConsensusEnv } from "../envs/env.js";
import type { Action, EnvId } from "../envs/types.js";
import { getProtocol, protocolNames } from "../src/core.js";
import { InputError, quote, suggest } from "../src/errors.js";
import { AGENTS } from "./agent-names.js";
import { digest } from "./cache.js";
import { userAgent } from "./user-agent.js";

export type AgentSpec =
  | { kind: keyof typeof BUILT_IN }
  | { kind: "constant"; action: Action }
  | { kind: "clairvoyant"; starts: Levels[] }
  | { kind: "run" | "module"; path: string }
  | { kind: "replay"; name: string; actions: Action[] }
  | { kind: "per-regime"; names: string[]; actions: Levels[] }
  | { kind: "part"; part: "protocol" | "parameters"; inner: AgentSpec; fixed: Levels };

/** Agents that remember their answers, which hold for every episode of a scenario. */
const kept = new WeakMap<object, Record<string, unknown>>();

function shared<Kept>(env: ConsensusEnv, name: string, create: () => Kept): Kept {
  const agents = kept.get(env.scenario) ?? {};
  kept.set(env.scenario, agents);
  agents[`${env.id} ${name}`] ??= create();
  return agents[`${env.id} ${name}`] as Kept;
}

/** Only the spaces, so that no agent here can reach the simulation. */
const spacesOf = ({ observationSpace, actionSpace }: ConsensusEnv) => ({ observationSpace, actionSpace });

const BUILT_IN = {
  random: (env) => randomAgent(env.actionSpace),
  rule: (env) => ruleAgent(env.observationSpace),
  bandit: (env) => banditAgent(spacesOf(env)),
  pretrained: (env) => loadPretrained(env.id, spacesOf(env)),
  analytic: (env) =>
    shared(env, "analytic", () => analyticAgent(spacesOf(env), env.settings, deploymentOf(env.scenario))),
  planner: (env) =>
    shared(env, "planner", () => plannerAgent(env.id, spacesOf(env), deploymentOf(env.scenario))),
} satisfies Record<string, (env: ConsensusEnv) => Agent>;

/** The spec behind a name. Null for the two references, which have to be tuned first. */
export function specOf(name: string): AgentSpec | null {
  if (name === "best-fixed" || name === "clairvoyant") return null;
  if (Object.hasOwn(BUILT_IN, name)) return { kind: name as keyof typeof BUILT_IN };
  if (name.startsWith("fixed:")) {
    const protocol = getProtocol(name.slice("fixed:".length), `Agent ${quote(name)}`).name;
    return { kind: "constant", action: { protocol } };
  }
  const found = statOf(name);
  if (found)
    return found.isDirectory() ? { kind: "run", path: name } : { kind: "module", path: resolve(name) };
  if (/[./\\]/.test(name))
    throw new InputError(
      `The agent ${quote(name)} is no run folder or module: ${resolve(name)} does not exist.`,
    );
  if (["ppo", "dqn", "playbook", "q-learning"].includes(name))
    throw new InputError(
      `${name} has to be trained first. Give the folder of "train --agent ${name} --out FOLDER".`,
    );
  if (name === "fine-tuned")
    throw new InputError('fine-tuned has to be trained first. Give the folder of "train --from pretrained".');
  if (protocolNames().includes(name))
    throw new InputError(`${name} is a protocol. The agent that always asks for it is "fixed:${name}".`);
  const names = Object.keys(AGENTS).flatMap((agent) =>
    agent.startsWith("fixed:") ? protocolNames().map((protocol) => `fixed:${protocol}`) : [agent],
  );
  throw new InputError(
    `Unknown agent ${quote(name)}. ${suggest(name, names)} A run folder or the path of a module will do too.`,
  );
}

function statOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** All that decides an agent's actions, besides this package's code. Null where that cannot be known. */
export function identityOf(spec: AgentSpec, env: EnvId): object | null {
  const policy = (path: string): object => ({ policy: digest(readFileSync(path, "utf8")) });
  switch (spec.kind) {
    case "module":
    case "replay":
      return null;
    case "run":
      return policy(join(spec.path, POLICY_FILE));
    case "pretrained":
      return policy(pretrainedPath(env));
    case "part": {
      const inner = identityOf(spec.inner, env);
      return inner && { ...spec, inner };
    }
    default:
      return spec;
  }
}

/** An agent for one episode of `env`. */
export async function createAgent(spec: AgentSpec, env: ConsensusEnv): Promise<Agent> {
  switch (spec.kind) {
    case "constant":
      return fixedAgent("fixed", spec.action);
    case "clairvoyant": {
      // Not the `analytic` that is scored, whose time per decision would gain from the remembered answers.
      const basePolicies = shared(env, "basePolicies", () =>
        basePoliciesOf(spacesOf(env), env.settings, deploymentOf(env.scenario)),
      );
      return clairvoyantAgent(env, spec.starts, basePolicies);
    }
    case "run":
      return loadPolicy(spec.path, spacesOf(env));
    case "module":
      return userAgent(spec.path, env);
    case "replay":
      return replayAgent(spec.name, spec.actions, env);
    case "per-regime": {
      const regime = (): number => spec.names.indexOf(env.simulation.view().truth.regime ?? "");
      return { name: spec.kind, act: () => spec.actions[regime()] };
    }
    case "part":
      return partAgent(await createAgent(spec.inner, env), spec, env);
    default:
      return BUILT_IN[spec.kind](env);
  }
}

function replayAgent(name: string, actions: Action[], env: ConsensusEnv): Agent {
  let step = 0;
  return {
    name,
    act() {
      if (step === actions.length)
        throw new InputError(
          `${quote(name)} has an episode of ${step} actions, where this scenario has ${env.episodeSteps} steps.`,
        );
      try {
        env.checkAction(actions[step]);
      } catch (error) {
        throw new InputError(`${quote(name)}, step ${step + 1}: ${(error as Error).message}`);
      }
      return actions[step++];
    },
  };
}

/** Takes only the protocol of an agent's actions, or all but the protocol. The rest comes from `fixed`. */
function partAgent(
  inner: Agent,
  { part, fixed }: Extract<AgentSpec, { kind: "part" }>,
  env: ConsensusEnv,
): Agent {
  const mix = (action: Action): Action => {
    if (typeof action === "number" || "length" in action) {
      const levels = typeof action === "number" ? [action] : Array.from(action);
      return part === "protocol" ? fixed.with(0, levels[0]) : levels.with(0, fixed[0]);
    }
    const { protocol: fixedProtocol, ...fixedParameters } = env.namedAction(fixed);
    const { protocol, ...parameters } = action;
    return part === "protocol"
      ? { ...fixedParameters, ...(protocol && { protocol }) }
      : { ...parameters, protocol: fixedProtocol };
  };
  return { ...inner, act: async (observation) => mix(await inner.act(observation)) };
}
