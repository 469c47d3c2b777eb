import { readObservation } from "../../envs/observation.js";
import type { BoxSpace } from "../../envs/types.js";
import type { Agent } from "../agent.js";

export const ruleProtocol = (observation: Float32Array, space: BoxSpace): string =>
  readObservation(observation, space).silentShare > 0 ? "pbft" : "bigfoot";

/** BigFooT while every node answers, otherwise PBFT. The other settings stay the scenario's. */
export function ruleAgent(space: BoxSpace): Agent {
  return { name: "rule", act: (observation) => ({ protocol: ruleProtocol(observation, space) }) };
}
