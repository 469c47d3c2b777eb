// The model of PBFT and its relatives: a proposal and then two all-to-all votes, one block at a time.
import type { Consensus } from "../../scenario/schema.js";
import { buildMs, type Cluster, mean, type Payload, parcelOf } from "../../sim/protocol/analytic/cluster.js";
import {
  broadcastWork,
  deadAfter,
  eachProposer,
  failedRoundsMs,
  observerBytes,
  type ProtocolModel,
  roundsTooShort,
  type Turn,
  totalWork,
} from "../../sim/protocol/analytic/model.js";
import { gather, NEVER, propose, uploadedMs, votesAt } from "../../sim/protocol/analytic/phases.js";

interface Variant {
  /** Whether the proposer votes like any other. If not, its proposal stands for its first vote. */
  proposerVotes: boolean;
  /** How long a node waits for the first votes of all, if those commit a block. */
  fastPathMs?(config: Consensus): number;
  /** The wait from a commit to the next proposal. */
  pauseMs?(config: Consensus): number;
  /** Set if a round fails by two nil votes and this wait, and not by a round change. */
  nilWaitMs?(config: Consensus): number;
}

/** Times run from when the proposer begins to build. */
interface Round {
  /** When a quorum has sent its second vote, after which a timeout comes too late to matter. */
  lockedMs: number;
  firstCommitMs: number;
  nextMs: number;
}

const allAnswer = ({ live, size }: Cluster): boolean => live.length === size;

function roundOf(
  variant: Variant,
  cluster: Cluster,
  payload: Payload,
  leader: number,
  next: number[],
): Round {
  const { live, quorum, consensus, network } = cluster;
  const vote = parcelOf(cluster);
  const builtMs = buildMs(cluster, payload);
  const { checkedMs, freeMs } = propose(cluster, leader, builtMs, parcelOf(cluster, 0, payload));
  const firstVoteMs = variant.proposerVotes ? freeMs : freeMs.with(leader, NEVER);

  const secondVoteMs = checkedMs.map(() => NEVER);
  const fastMs = [...secondVoteMs];
  const idleMs = [...secondVoteMs];
  for (const to of live) {
    const known = variant.proposerVotes || to === leader ? 1 : 2;
    const votes = gather(cluster, to, votesAt(cluster, to, firstVoteMs, vote, 1), quorum - known, 0);
    const patienceMs = variant.fastPathMs?.(consensus) ?? 0;
    const dueMs = Math.max(votes.quorumMs, checkedMs[to] + patienceMs);
    if (variant.fastPathMs && allAnswer(cluster)) fastMs[to] = Math.max(votes.allMs, checkedMs[to]);
    if (firstVoteMs[to] < NEVER) freeMs[to] = uploadedMs(cluster, to, freeMs[to], vote);
    if (dueMs < fastMs[to]) secondVoteMs[to] = Math.max(dueMs, freeMs[to]);
    idleMs[to] = votes.idleMs;
  }

  let firstCommitMs = NEVER;
  const readyMs = checkedMs.map(() => NEVER);
  for (const to of live) {
    const needed = quorum - Number(secondVoteMs[to] < NEVER);
    const votes = gather(cluster, to, votesAt(cluster, to, secondVoteMs, vote, 2), needed, idleMs[to]);
    const commitMs = Math.min(fastMs[to], Math.max(votes.quorumMs, checkedMs[to]));
    firstCommitMs = Math.min(firstCommitMs, commitMs);
    // The next proposal queues behind the checks and uploads that are left over.
    const votedMs =
      secondVoteMs[to] < commitMs ? uploadedMs(cluster, to, secondVoteMs[to], vote) : freeMs[to];
    const servedMs = Math.max(commitMs, votedMs) + observerBytes(cluster, payload) * cluster.upMsPerByte[to];
    const leftOverMs = Math.max(commitMs < fastMs[to] ? votes.idleMs : 0, servedMs - builtMs);
    readyMs[to] = Math.max(commitMs, network.contention ? leftOverMs : 0);
  }

  const lockedMs = live.map((seat) => Math.min(secondVoteMs[seat], fastMs[seat])).sort((a, b) => a - b)[
    quorum - 1
  ];
  const { blockIntervalMs } = consensus;
  const pauseMs = variant.pauseMs?.(consensus) ?? 0;
  const nextMs = mean(next.map((seat) => Math.max(readyMs[seat] + pauseMs, blockIntervalMs)));
  return { lockedMs, firstCommitMs, nextMs };
}

export function allToAll(variant: Variant): ProtocolModel {
  return {
    turns(cluster, payload) {
      const rounds = eachProposer(cluster, (leader, next) =>
        roundOf(variant, cluster, payload, leader, next),
      );
      const waitMs = variant.nilWaitMs?.(cluster.consensus);
      const failedMs = (count: number): number =>
        failedRoundsMs(
          cluster,
          count,
          cluster.consensus.timeoutMs + (waitMs ?? 0),
          waitMs === undefined ? 1 : 2,
        );
      const turn = ({ lockedMs, firstCommitMs, nextMs }: Round, dead: number): Turn => {
        const late = roundsTooShort(cluster, lockedMs);
        const lostMs = failedMs(late) + failedMs(dead);
        const commitMs = failedMs(late) + firstCommitMs - buildMs(cluster, payload);
        return { periodMs: lostMs + nextMs, commitMs, lostMs, late: late > 0 };
      };
      return rounds.flatMap((round, index) => {
        const dead = deadAfter(cluster, index);
        // Their rotation goes by height, so the next live member stands in for each dead one.
        const standIns = variant.nilWaitMs && cluster.consensus.selection === "round-robin" ? dead : 0;
        const next = rounds[(index + 1) % rounds.length];
        return [
          turn(round, dead),
          ...Array.from({ length: standIns }, (_, gone) => turn(next, dead - 1 - gone)),
        ];
      });
    },

    work(cluster, payload, leads) {
      const vote = parcelOf(cluster);
      const others = cluster.live.length - 1;
      const second = variant.fastPathMs && allAnswer(cluster) ? 0 : 1;
      const own = second + Number(variant.proposerVotes || !leads);
      const heard = (1 + second) * others - Number(!variant.proposerVotes && !leads);
      return totalWork(
        { cpuMs: leads ? buildMs(cluster, payload) : 0 },
        broadcastWork(cluster, parcelOf(cluster, 0, payload), Number(leads), Number(!leads)),
        broadcastWork(cluster, vote, own, heard),
      );
    },

    depth: () => 1,
    hops: (cluster) => (variant.fastPathMs && allAnswer(cluster) ? 2 : 3),
    needsAll: () => false,
  };
}

export const pbftModel: ProtocolModel = {
  ...allToAll({ proposerVotes: false }),
  notes: ({ window }) =>
    Number(window) > 1 ? ["The window is left out: blocks count as made one at a time."] : [],
};
