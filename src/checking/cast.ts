// Who takes part in a fuzzed run, and under which settings: the stages that its switches lead through.

import { getProtocol } from "../core.js";
import type { Consensus } from "../scenario/schema.js";
import { faultsTolerated } from "../sim/protocol/quorum.js";
import type { Rng } from "./rng.js";

const MIN_NODES = 4;
const MAX_NODES = 31;

/** What stays fixed through a run. */
export interface Cast {
  /** Every node id, also of nodes that join later. */
  nodes: number[];
  /** The nodes that may be Byzantine, run twice, or stay down for good. */
  faulty: number[];
  twins: number[];
  /** The unit of all its times: the one-way latency, or the longest one. */
  hopMs: number;
  blockBytes: number;
  /** The neighbours of a node under gossip, or 0. */
  fanout: number;
}

export interface Stage {
  absent: number[];
  consensus: Consensus;
}

export function drawCast(rng: Rng): Cast {
  // Small networks cost least, and reach the rare orders of messages soonest.
  const count = rng.whole(MIN_NODES, rng.pick([4, 5, 7, 7, 10, 10, 16, MAX_NODES]));
  const nodes = [...Array(count).keys()];
  const most = faultsTolerated(count);
  const faulty = rng.some(nodes, rng.chance(0.5) ? most : rng.whole(0, most));
  const twinShare = rng.pick([0, 0, 0.5, 1]);
  return {
    nodes,
    faulty,
    twins: faulty.filter(() => rng.chance(twinShare)),
    hopMs: rng.scale(5, 200),
    blockBytes: 1000 * Math.round(rng.scale(2, 1000)),
    fanout: rng.chance(0.15) ? rng.whole(2, 4) : 0,
  };
}

export function drawStages(rng: Rng, cast: Cast, protocols: readonly string[]): Stage[] {
  const churn = rng.chance(0.4);
  const small = rng.chance(0.3);
  return Array.from({ length: rng.pick([1, 2, 3, 4, 5]) }, () => {
    const absent = churn ? drawAbsent(rng, cast) : [];
    // Any of the nodes may be chosen, so a committee must be able to bear all the faulty ones present.
    const least = 3 * cast.faulty.filter((node) => !absent.includes(node)).length + 1;
    const committee = small ? rng.whole(least, cast.nodes.length - absent.length) : cast.nodes.length;
    return { absent, consensus: drawConsensus(rng, cast, rng.pick(protocols), committee) };
  });
}

/** Leaves at least four nodes, of which at most f are faulty. */
function drawAbsent(rng: Rng, { nodes, faulty }: Cast): number[] {
  const size = rng.whole(MIN_NODES, nodes.length);
  const honest = nodes.filter((node) => !faulty.includes(node));
  const liars = rng.some(faulty, faultsTolerated(size));
  const present = [...liars, ...rng.some(honest, size - liars.length)];
  return nodes.filter((node) => !present.includes(node));
}

function drawConsensus(rng: Rng, cast: Cast, protocol: string, committee: number): Consensus {
  const hops = (least: number, most: number): number => Math.ceil(cast.hopMs * rng.scale(least, most));
  const mined = getProtocol(protocol).probabilistic === true;
  // A timeout that is too short for a round must be able to grow.
  const ample = cast.fanout === 0 && rng.chance(0.1);
  const growth = rng.pick(cast.faulty.length > 3 ? [1.1, 1.25] : [1.1, 1.25, 1.5, 2]);
  return {
    protocol,
    proposer: rng.pick(["rolling", "sticky"] as const),
    selection: rng.pick(["round-robin", "hash"] as const),
    committee,
    blockBytes: cast.blockBytes / rng.pick([1, 1, 2]),
    blockIntervalMs: mined ? hops(1.5, 15) : committee > 3 && rng.chance(0.3) ? 0 : hops(1, 8),
    timeoutMs: ample ? hops(25, 40) : hops(2.5, 16),
    backoff: ample ? 1 : growth,
    fastPathMs: rng.chance(0.1) ? 0 : hops(0.5, 12),
    chain: rng.pick([2, 3] as const),
    confirmations: rng.whole(0, 6),
    ...(protocol === "tendermint" &&
      rng.chance(0.3) && {
        settings: { intervalFrom: rng.pick(["commit", "proposal"]), stepTimeoutMs: hops(8, 16) },
      }),
    ...(mined && rng.chance(0.3) && { hashRates: cast.nodes.map(() => rng.whole(1, 4)) }),
  };
}
