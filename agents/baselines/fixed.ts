import type { Action } from "../../envs/types.js";
import type { Agent } from "../agent.js";

/** Takes the same action at every step. */
export function fixedAgent(name: string, action: Action): Agent {
  return { name, act: () => action };
}
