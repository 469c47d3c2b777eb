import type { EnvSettings } from "../../envs/settings.js";
import { canPredict } from "../../src/analytic/predict.js";
import { analyticAgent } from "../baselines/analytic.js";
import type { Deployment } from "../baselines/belief.js";
import { ruleProtocol } from "../baselines/rule.js";
import { type Levels, nearestLevels } from "../levels.js";
import type { Spaces } from "../spaces.js";

/** A policy that acts on the latest observation alone. */
export type BasePolicy = (observation: Float32Array) => Levels;

/** Cheap policies for the clairvoyant to try: the deployment's own settings, `rule` and `analytic`. */
export function basePoliciesOf(spaces: Spaces, settings: EnvSettings, deployment: Deployment): BasePolicy[] {
  const { actionSpace, observationSpace } = spaces;
  const { consensus } = deployment;
  const basePolicies: BasePolicy[] = [
    () => nearestLevels(actionSpace, consensus),
    (observation) =>
      nearestLevels(actionSpace, { ...consensus, protocol: ruleProtocol(observation, observationSpace) }),
  ];
  if (settings.actions.protocols.some(canPredict))
    basePolicies.push(analyticAgent(spaces, settings, deployment).act);
  return basePolicies;
}
