// Stake for a fuzzed run. The faulty nodes hold just less than the protocols bear, but may be more than f by head.
import { getProtocol } from "../core.js";
import type { PatchInput, ScenarioInput } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

const MAX_MORE_FAULTY = 2;

/** Changes `scenario` in place. Its stages are the patches that say who is absent. */
export function drawStake(
  seed: number,
  scenario: ScenarioInput,
  cast: Cast,
  protocols: readonly string[],
): void {
  const rng = new Rng(seed, "stake");
  const declared = protocols.map((name) => getProtocol(name));
  const voting = declared.filter(({ proposers }) => proposers !== "mining");
  if (!rng.chance(0.3) || !voting.every(({ countsStake }) => countsStake)) return;
  const patches: PatchInput[] = [scenario, ...(scenario.timeline ?? [])];
  const stages = patches.filter(({ absent }) => absent !== undefined);

  // Miners go by hash rate, so a run that has them keeps to f faulty nodes.
  const mined = stages.some(({ consensus }) => !voting.some(({ name }) => name === consensus?.protocol));
  const honest = cast.nodes.filter((node) => !cast.faulty.includes(node));
  const more = rng.some(honest, mined ? 0 : rng.whole(0, MAX_MORE_FAULTY));
  if (more.length > 0) corrupt(rng, scenario, cast, more);

  const faulty = [...cast.faulty, ...more];
  let stake: number[] = [];
  for (const stage of stages) {
    const most = rng.pick([2, 5, 20]);
    if (stake.length === 0 || rng.chance(0.3)) stake = cast.nodes.map(() => rng.whole(1, most));
    if (rng.chance(0.1)) stake = stake.with(rng.pick(cast.nodes), 0);
    stake = outweigh(rng, stake, stage, cast, faulty);
    stage.stake = stake;
    // A node that is a quorum on its own needs no message for a block, so only an interval lets time pass.
    const sorted = stake
      .filter((amount, node) => amount > 0 && !stage.absent?.includes(node))
      .sort((a, b) => a - b);
    if (
      stage.consensus &&
      (sorted.length < 4 || sorted[sorted.length - 1] > sorted[0] + sorted[1] + sorted[2])
    )
      stage.consensus.blockIntervalMs ||= Math.ceil(cast.hopMs);
  }
}

/** Makes `nodes` faulty too: Byzantine along with the others, and perhaps down for good. */
function corrupt(rng: Rng, scenario: ScenarioInput, cast: Cast, nodes: number[]): void {
  const timeline = scenario.timeline ?? [];
  for (const { faults } of [scenario, ...timeline]) {
    const behaviour = faults?.byzantine?.[0]?.behaviour ?? rng.pick(cast.behaviours);
    faults?.byzantine?.push(...nodes.map((node) => ({ node, behaviour })));
  }
  const { faults, network } = timeline[timeline.length - 1];
  if (Array.isArray(faults?.crashed) && rng.chance(0.5)) faults.crashed.push(...nodes);
  if (network) network.gossip = null;
}

/** Adds to the honest nodes' stake until any committee that the stage may seat bears the faulty ones. */
function outweigh(rng: Rng, drawn: number[], stage: PatchInput, cast: Cast, faulty: number[]): number[] {
  const stake = [...drawn];
  const sum = (nodes: number[]): number => nodes.reduce((total, node) => total + stake[node], 0);
  const present = cast.nodes.filter((node) => !stage.absent?.includes(node));
  const liars = present.filter((node) => faulty.includes(node));
  const honest = present.filter((node) => !faulty.includes(node));
  if (sum(honest) === 0) stake[honest[0]] = 1;
  const { consensus = {} } = stage;
  consensus.committee = Math.max(consensus.committee ?? cast.nodes.length, liars.length + 1);
  for (;;) {
    const lightest = honest
      .filter((node) => stake[node] > 0)
      .sort((a, b) => stake[a] - stake[b])
      .slice(0, consensus.committee - liars.length);
    if (sum(liars) <= cast.tolerated(sum(liars) + sum(lightest))) return stake;
    stake[rng.pick(lightest)]++;
  }
}
