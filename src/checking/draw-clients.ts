// Clients, and the ways in which their transactions spread.
import type { PatchInput, ScenarioInput } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

type Workload = NonNullable<PatchInput["workload"]>;

export function withClients(scenario: ScenarioInput, cast: Cast, seed: number): ScenarioInput {
  const rng = new Rng(seed, "fuzz clients");
  const [switching, travelling, looping] = [rng.chance(0.3), rng.chance(0.25), rng.chance(0.2)];
  if (!switching && !travelling && !looping) return scenario;
  const { hopMs, blockBytes } = cast;
  const { tps, txBytes = blockBytes } = scenario.workload ?? {};

  const disseminate = <Patch extends PatchInput>(patch: Patch): Patch => {
    if (!switching || patch.consensus === undefined) return patch;
    const dissemination = rng.pick(["leader", "gossip", "gossip", "batches"] as const);
    return { ...patch, consensus: { ...patch.consensus, dissemination } };
  };
  const drawLoop = (): Workload =>
    rng.chance(0.2)
      ? { tps }
      : {
          clients: Math.floor((blockBytes / txBytes) * rng.scale(0.1, 3)),
          thinkMs: rng.chance(0.3) ? 0 : hopMs * rng.scale(0.1, 30),
          thinkTimes: rng.pick(["exponential", "fixed"] as const),
        };
  const drawWorkload = (): Workload => ({
    ...(travelling && drawWay(rng, cast)),
    ...(looping && drawLoop()),
  });

  const timeline = (scenario.timeline ?? []).map(disseminate);
  const healing = timeline.splice(-1);
  const changes = Array.from({ length: rng.pick([0, 0, 1, 4]) }, () => ({
    atSeconds: rng.whole(0, Math.floor(1000 * healing[0].atSeconds) - 1) / 1000,
    workload: drawWorkload(),
    ...(rng.chance(0.3) && { network: { relay: drawRelay(rng, cast) } }),
  }));
  return {
    ...disseminate(scenario),
    network: { ...scenario.network, relay: drawRelay(rng, cast) },
    workload: { ...scenario.workload, ...drawWorkload() },
    timeline: [...[...timeline, ...changes].sort((a, b) => a.atSeconds - b.atSeconds), ...healing],
  };
}

function drawRelay(rng: Rng, { hopMs }: Cast): NonNullable<PatchInput["network"]>["relay"] {
  return {
    fanout: rng.whole(2, 6),
    intervalMs: Math.ceil(hopMs * rng.scale(0.3, 6)),
    blocks: rng.pick(["short-ids", "short-ids", "whole"] as const),
  };
}

function drawWay(rng: Rng, { nodes, hopMs }: Cast): Workload {
  const listed = rng.some(nodes, rng.whole(1, 3));
  const weights = nodes.map((node) => rng.whole(listed.includes(node) ? 1 : 0, 4));
  return {
    entry: rng.pick([null, "all", "all", listed, listed, { weights }] as const),
    clientLatencyMs: rng.chance(0.4) ? 0 : hopMs * rng.scale(0.1, 3),
    reply: rng.pick([null, "entry", "f+1"] as const),
    ...(rng.chance(0.4) && { retryMs: Math.ceil(hopMs * rng.scale(2, 100)) }),
  };
}
