// How the stages of a fuzzed run choose leaders, sign certificates and overlap blocks.
import { getProtocol } from "../core.js";
import type { PatchInput, ScenarioInput } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

export function withVoting(scenario: ScenarioInput, _cast: Cast, seed: number): ScenarioInput {
  const rng = new Rng(seed, "voting");
  const [byReputation, aggregated, overlapped] = [0.25, 0.2, 0.4].map((chance) => rng.chance(chance));
  const vary = <Stage extends PatchInput>(stage: Stage): Stage => {
    if (stage.consensus?.protocol === undefined) return stage;
    const consensus = { ...stage.consensus };
    if (byReputation && rng.chance(0.8)) consensus.selection = "reputation";
    if (aggregated) consensus.certificates = rng.pick(["listed", "aggregated", "aggregated"] as const);
    // Drawing it as other settings are would leave few runs with the default, one block at a time.
    const window = getProtocol(stage.consensus.protocol).settings?.window;
    if (overlapped && window?.type === "integer" && window.fuzz === undefined) {
      const blocks = Math.min(Math.max(rng.pick([1, 2, 2, 3, 4, 8]), window.min ?? 0), window.max ?? 1);
      consensus.settings = { ...consensus.settings, window: blocks };
    }
    return { ...stage, consensus };
  };
  return { ...vary(scenario), timeline: scenario.timeline?.map(vary) };
}
