// PBFT, BigFooT and Tendermint: a proposal and then two all-to-all votes, one block at a time.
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
  fastPath: boolean;
  /** Whether a round fails by two nil votes, as in Tendermint, and not by a round change. */
  nilVotes: boolean;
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
    const patienceMs = variant.fastPath ? consensus.fastPathMs : 0;
    const dueMs = Math.max(votes.quorumMs, checkedMs[to] + patienceMs);
    if (variant.fastPath && allAnswer(cluster)) fastMs[to] = Math.max(votes.allMs, checkedMs[to]);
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
  const { blockIntervalMs, settings } = consensus;
  const pauseMs = variant.nilVotes && settings?.intervalFrom === "commit" ? blockIntervalMs : 0;
  const nextMs = mean(next.map((seat) => Math.max(readyMs[seat] + pauseMs, blockIntervalMs)));
  return { lockedMs, firstCommitMs, nextMs };
}

/** Nil precommits are followed by a wait of their own. */
function nilRoundsMs(cluster: Cluster, rounds: number): number {
  const { settings, timeoutMs } = cluster.consensus;
  const stepMs = typeof settings?.stepTimeoutMs === "number" ? settings.stepTimeoutMs : timeoutMs / 3;
  return failedRoundsMs(cluster, rounds, timeoutMs + stepMs, 2);
}

function allToAll(variant: Variant): ProtocolModel {
  return {
    turns(cluster, payload) {
      const rounds = eachProposer(cluster, (leader, next) =>
        roundOf(variant, cluster, payload, leader, next),
      );
      const failedMs = variant.nilVotes ? nilRoundsMs : failedRoundsMs;
      const turn = ({ lockedMs, firstCommitMs, nextMs }: Round, dead: number): Turn => {
        const late = roundsTooShort(cluster, lockedMs);
        const lostMs = failedMs(cluster, late) + failedMs(cluster, dead);
        const commitMs = failedMs(cluster, late) + firstCommitMs - buildMs(cluster, payload);
        return { periodMs: lostMs + nextMs, commitMs, lostMs, late: late > 0 };
      };
      return rounds.flatMap((round, index) => {
        const dead = deadAfter(cluster, index);
        // Tendermint's rotation goes by height, so the next live member stands in for each dead one.
        const standIns = variant.nilVotes && cluster.consensus.selection === "round-robin" ? dead : 0;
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
      const second = variant.fastPath && allAnswer(cluster) ? 0 : 1;
      const own = second + Number(variant.proposerVotes || !leads);
      const heard = (1 + second) * others - Number(!variant.proposerVotes && !leads);
      return totalWork(
        { cpuMs: leads ? buildMs(cluster, payload) : 0 },
        broadcastWork(cluster, parcelOf(cluster, 0, payload), Number(leads), Number(!leads)),
        broadcastWork(cluster, vote, own, heard),
      );
    },

    depth: () => 1,
    hops: (cluster) => (variant.fastPath && allAnswer(cluster) ? 2 : 3),
    needsAll: () => false,
  };
}

export const pbft = allToAll({ proposerVotes: false, fastPath: false, nilVotes: false });
export const bigfoot = allToAll({ proposerVotes: false, fastPath: true, nilVotes: false });
export const tendermint = allToAll({ proposerVotes: true, fastPath: false, nilVotes: true });
