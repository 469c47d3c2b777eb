import { analyticAgent } from "../../agents/baselines/analytic.js";
import { deploymentOf, USUAL_BACKLOG_SECONDS } from "../../agents/baselines/belief.js";
import type { Levels } from "../../agents/levels.js";
import { type ConsensusEnv, makeEnv } from "../../envs/env.js";
import { readObservation } from "../../envs/observation.js";
import type { Action, Env, EnvId, ResetOptions, ResetResult, ScenarioSource } from "../../envs/types.js";

/** An environment whose info is the action that `analytic` would take next, told the episode's own deployment. */
export function expertEnv(id: EnvId, scenario: ScenarioSource): Env<Levels> {
  return withExpert(makeEnv(id, { scenario }), new Map());
}

function withExpert(env: ConsensusEnv, answers: Map<string, Levels>): Env<Levels> {
  const labelled = <Result extends ResetResult>(result: Result): Omit<Result, "info"> & { info: Levels } => {
    const { observation, info } = result;
    const { nodes, silentShare, backlog, arrivalTps } = readObservation(observation, env.observationSpace);
    // An answer costs as much as several steps, so it stands for as long as the situation does.
    const situation = [info.regime, nodes, silentShare, backlog > USUAL_BACKLOG_SECONDS * arrivalTps].join();
    if (!answers.has(situation)) {
      const deployment = deploymentOf({ ...env.scenario, ...env.simulation.conditions });
      answers.set(situation, analyticAgent(env, env.settings, deployment).act(observation) as Levels);
    }
    return { ...result, info: answers.get(situation) as Levels };
  };
  return {
    observationSpace: env.observationSpace,
    actionSpace: env.actionSpace,
    reset(options?: ResetOptions) {
      answers.clear();
      return labelled(env.reset(options));
    },
    step: (action: Action) => labelled(env.step(action)),
    clone: () => withExpert(env.clone(), new Map(answers)),
  };
}
