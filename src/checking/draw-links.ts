// Adds the options of the links to a drawn scenario.
import type { PatchInput, ScenarioInput, Topology } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

type Network = NonNullable<PatchInput["network"]>;

export function withLinks(scenario: ScenarioInput, cast: Cast, seed: number): ScenarioInput {
  const rng = new Rng(seed, "links");
  const storm = structuredClone(scenario.timeline ?? []);
  const healing = storm.pop();
  if (healing === undefined) return scenario;
  const network: Network = { ...scenario.network };
  const calm: Network = { ...healing.network };
  let { durationSeconds = 0, consensus } = scenario;
  const sometime = (): number => rng.whole(0, Math.floor(1000 * healing.atSeconds) - 1) / 1000;

  if (rng.chance(0.25)) {
    network.transport = "tcp";
    if (rng.chance(0.3))
      network.maxWindowBytes = Math.max(65_535, rng.scale(cast.blockBytes / 2, 4 * cast.blockBytes));
    if (rng.chance(0.3)) network.slowStartAfterIdle = false;
    if (rng.chance(0.25)) network.nagle = true;
    if (rng.chance(0.4)) network.congestionControl = "cubic";
    if (rng.chance(0.2))
      for (const transport of ["datagram", "tcp"] as const)
        storm.push({ atSeconds: sometime(), network: { transport } });
    // After losses a block can take dozens of round trips, which no fixed timeout allows for.
    const growing = (given: PatchInput["consensus"]): PatchInput["consensus"] => ({
      ...given,
      backoff: Math.max(1.25, given?.backoff ?? 1),
    });
    consensus = growing(consensus);
    for (const entry of storm) if (entry.consensus) entry.consensus = growing(entry.consensus);
    // A timeout that doubled throughout the storm has yet to end.
    durationSeconds += Math.ceil(healing.atSeconds) + 1;
  }
  if (rng.chance(0.2))
    Object.assign(network, { jitterDistribution: "pareto", jitterShape: rng.scale(1.5, 5) });
  if (network.gossip) {
    const extras = {
      ...(rng.chance(0.5) && { partBytes: Math.max(256, Math.ceil(cast.blockBytes / rng.scale(1, 8))) }),
      ...(rng.chance(0.5) && { replaceAfterSeconds: rng.scale(cast.hopMs, 20 * cast.hopMs) / 1000 }),
    };
    // Gossip that replaces neighbours must get through however many stay silent.
    if (extras.replaceAfterSeconds) calm.gossip = network.gossip;
    for (const patch of [network, calm, ...storm.map((entry) => entry.network)])
      if (patch?.gossip) patch.gossip = { ...patch.gossip, ...extras };
  }
  if (rng.chance(0.15)) {
    network.topology = drawTopology(rng, cast);
    // Faulty nodes that stay silent may cut it.
    const { crashed, byzantine = [] } = healing.faults ?? {};
    const mute =
      [crashed ?? []].flat().length + byzantine.filter(({ behaviour }) => behaviour === "silent").length;
    if (mute > (network.topology.directed ? 0 : 1)) calm.topology = null;
  }
  const faults = { ...healing.faults };
  if (rng.chance(0.25)) {
    const some = (): number[] =>
      rng.some(cast.nodes, rng.pick([1, cast.nodes.length, rng.whole(1, cast.nodes.length)]));
    for (let changes = rng.whole(1, 6); changes > 0; changes--)
      storm.push({
        atSeconds: sometime(),
        faults: { oneWay: rng.chance(0.25) ? [] : [{ from: some(), to: some() }] },
      });
    faults.oneWay = [];
  }
  storm.sort((a, b) => a.atSeconds - b.atSeconds);
  return {
    ...scenario,
    durationSeconds,
    consensus,
    network,
    timeline: [...storm, { ...healing, network: calm, faults }],
  };
}

/** A ring with chords, on which the longest path takes about as long as a hop would. */
function drawTopology(rng: Rng, { nodes, hopMs }: Cast): Topology {
  const count = nodes.length;
  const edge = (from: number, step: number): Topology["edges"][number] => ({
    from,
    to: (from + step) % count,
    latencyMs: rng.scale(hopMs / count / 3, (2 * hopMs) / count),
  });
  const chords = count < 5 ? [] : nodes.filter(() => rng.chance(0.5));
  return {
    directed: rng.chance(0.3),
    edges: [
      ...nodes.map((node) => edge(node, 1)),
      ...chords.map((node) => edge(node, rng.whole(2, (count - 1) >> 1))),
    ],
  };
}
