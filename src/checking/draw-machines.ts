// Machines, and the mechanisms of measured mempools.
import type { ScenarioInput } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

export function withMachines(
  scenario: ScenarioInput,
  { nodes, hopMs, blockBytes }: Cast,
  seed: number,
): ScenarioInput {
  const rng = new Rng(seed, "fuzz machines");
  const each = (draw: () => number): number | number[] => (rng.chance(0.4) ? nodes.map(draw) : draw());
  // The store serves every peer in turn, so its costs are small enough that a round can still end.
  const msPerMb = (most: number): number =>
    rng.scale(most / 100, most) * Math.ceil((hopMs * 1e6) / blockBytes);
  const machine = {
    cores: each(() => rng.pick([1, 2, 4, 16])),
    slowdown: each(() => rng.scale(0.3, 2)),
    ingestMsPerMb: each(() => msPerMb(0.3)),
    storeMsPerMb: each(() => msPerMb(0.2)),
    readMsPerMb: each(() => msPerMb(1 / nodes.length)),
    durableWriteMs: each(() => (rng.chance(0.3) ? 0 : rng.scale(hopMs / 100, hopMs / 4))),
  };
  const mempool = scenario.mempool && {
    ...scenario.mempool,
    fetch: rng.pick(["patient", "eager"] as const),
    acknowledgements: rng.pick(["to-propose", "to-vote", "none"] as const),
    connections: rng.pick(["shared", "own", "by-kind"] as const),
    readToVote: rng.chance(0.5),
    sealToPropose: rng.chance(0.5),
    order: rng.pick(["oldest", "arbitrary"] as const),
  };
  return {
    ...scenario,
    ...(rng.chance(0.3) && { machine }),
    ...(mempool && rng.chance(0.5) && { mempool }),
    ...(scenario.network?.regions &&
      rng.chance(0.3) && { network: { ...scenario.network, placement: "shuffled" } }),
  };
}
