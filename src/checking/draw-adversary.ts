// Adversaries that aim: floods, replays, and faulty nodes that keep up an attack while their votes are decisive.
import { getProtocol } from "../core.js";
import { quorumOf } from "../scenario/declaration.js";
import { DEFAULT_CONDITIONS, type Network, type PatchInput, type ScenarioInput } from "../scenario/schema.js";
import { bandwidthOf } from "../sim/network/links.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

type Entry = NonNullable<ScenarioInput["timeline"]>[number];
type Faults = NonNullable<PatchInput["faults"]>;

/** A flooded link or CPU holds no more work than this, in seconds. */
const BUFFER_SECONDS = 60;

export function withAdversary(scenario: ScenarioInput, cast: Cast, seed: number): ScenarioInput {
  const rng = new Rng(seed, "adversary");
  let storm = scenario.timeline?.slice(0, -1) ?? [];
  const healing = scenario.timeline?.at(-1);
  if (healing === undefined) return scenario;
  const stormMs = 1000 * healing.atSeconds;
  const sometime = (faults: Faults): Entry => ({
    atSeconds: rng.whole(0, Math.floor(stormMs) - 1) / 1000,
    faults,
  });
  let faults: Faults = { ...scenario.faults };
  const calm: Faults = { ...healing.faults };
  let { durationSeconds = 0 } = scenario;

  const attacks = attacksOn(scenario).filter((name) => cast.behaviours.includes(name));
  if (attacks.length > 0 && cast.faulty.length > 0 && rng.chance(0.3)) {
    const behaviour = rng.pick(attacks);
    faults = { byzantine: cast.faulty.map((node) => ({ node, behaviour })) };
    // An attack takes many rounds to unfold, and other faults would cut it short.
    storm = storm.filter((entry) => entry.faults === undefined);
    for (let changes = rng.pick([1, 1, 2, 4, 8]); changes > 0; changes--) {
      const cut = sometime({ partition: drawCutOff(rng, cast) });
      storm.push(changes === 1 ? { ...cut, atSeconds: cut.atSeconds / 8 } : cut);
    }
  }
  if (scenario.network?.contention && rng.chance(0.2)) {
    for (let changes = rng.whole(1, 3); changes > 0; changes--)
      storm.push(sometime({ flood: changes === 2 ? null : drawFlood(rng, cast, scenario) }));
    calm.flood = null;
    // The junk that is queued at the healing has yet to drain, and timeouts grow meanwhile.
    durationSeconds = Math.min(1e9, durationSeconds + 4 * BUFFER_SECONDS);
  }
  if (rng.chance(0.15)) {
    faults.replay = { share: rng.scale(0.03, 1), maxDelayMs: rng.scale(cast.hopMs, stormMs) };
    if (rng.chance(0.5)) calm.replay = null;
  }
  storm.sort((a, b) => a.atSeconds - b.atSeconds);
  return { ...scenario, durationSeconds, faults, timeline: [...storm, { ...healing, faults: calm }] };
}

/** The attacks of the protocols that a scenario runs. */
function attacksOn(scenario: ScenarioInput): string[] {
  return [scenario, ...(scenario.timeline ?? [])].flatMap(({ consensus }) =>
    consensus?.protocol === undefined ? [] : getProtocol(consensus.protocol).attacks,
  );
}

/** Cuts honest nodes off until the rest are one short of a quorum, so that any faulty node decides each vote. */
function drawCutOff(rng: Rng, { nodes, faulty }: Cast): number[][] {
  const honest = nodes.filter((node) => !faulty.includes(node));
  const count = honest.length - quorumOf(nodes.length) + 1;
  return count > 0 && rng.chance(0.9) ? [rng.some(honest, count)] : [];
}

/** The least bandwidth into any node, dips included. */
function slowestMbps(scenario: ScenarioInput, nodes: readonly number[]): number {
  const networks = [scenario, ...(scenario.timeline ?? [])].flatMap(({ network }) =>
    network?.bandwidthMbps === undefined ? [] : [network as Network],
  );
  return Math.min(...networks.flatMap((network) => nodes.map((node) => bandwidthOf(network, node).down)));
}

/** From a nuisance to several times what the slowest link carries, or a core checks. More only lengthens the calm. */
function drawFlood(rng: Rng, { nodes, hopMs }: Cast, scenario: ScenarioInput): Faults["flood"] {
  const junk = rng.pick(["bytes", "bytes", "messages"] as const);
  const linkMbps = slowestMbps(scenario, nodes);
  const coreMbps =
    (8 * DEFAULT_CONDITIONS.network.messageBytes) / (1000 * (scenario.execution?.validateMessageMs ?? 0));
  const fullMbps = junk === "bytes" ? linkMbps : Math.min(linkMbps, coreMbps);
  return {
    mbps: rng.scale(fullMbps / 2, 4 * fullMbps),
    junk,
    intervalMs: Math.ceil(hopMs * rng.scale(0.5, 4)),
  };
}
