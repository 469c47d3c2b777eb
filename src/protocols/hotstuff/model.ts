// Chained HotStuff: a proposal, and votes to the next proposer only.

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
import { gather, NEVER, propose, sendMs } from "../../sim/protocol/analytic/phases.js";
import { roundTimeoutMs } from "../../sim/protocol/rounds.js";

/** Times run from when the proposer begins to build. */
interface Round {
  certifiedMs: number;
  nextMs: number;
}

function roundOf(cluster: Cluster, payload: Payload, leader: number, next: number[]): Round {
  const { live, quorum, network, consensus } = cluster;
  const builtMs = buildMs(cluster, payload);
  const { checkedMs, freeMs } = propose(cluster, leader, builtMs, parcelOf(cluster, quorum, payload));
  // A proposal makes an earlier block final, which a member passes on to the observers before it votes.
  const passMs = (seat: number): number =>
    network.contention
      ? Math.floor(cluster.observers / cluster.size) * payload.bytes * cluster.upMsPerByte[seat]
      : 0;
  const rounds = next.map((to) => {
    const voters = live.filter((from) => from !== to);
    const arrivalsMs = voters.map(
      (from) => freeMs[from] + passMs(from) + sendMs(cluster, from, to, network.messageBytes, 1),
    );
    const votes = gather(cluster, to, arrivalsMs, quorum - 1, 0);
    const certifiedMs = Math.max(votes.quorumMs, checkedMs[to]);
    const servedMs = freeMs[to] + observerBytes(cluster, payload) * cluster.upMsPerByte[to];
    const leftOverMs = network.contention ? Math.max(votes.idleMs, servedMs - builtMs) : 0;
    return { certifiedMs, nextMs: Math.max(certifiedMs, leftOverMs, consensus.blockIntervalMs) };
  });
  return {
    certifiedMs: mean(rounds.map((round) => round.certifiedMs)),
    nextMs: mean(rounds.map((round) => round.nextMs)),
  };
}

/** A round with the timeouts that follow it. */
interface Stalled extends Omit<Turn, "commitMs"> {
  certifiedMs: number;
  /** Whether its certificate commits anything: it must end a run from consecutive rounds. */
  commits: boolean;
}

function withTimeouts(cluster: Cluster, rounds: Round[]): Stalled[] {
  const { chain, blockIntervalMs } = cluster.consensus;
  const epoch = { config: cluster.consensus };
  let run = 0;
  let failed = 0;
  const stall = ({ certifiedMs, nextMs }: Round, index: number): Stalled => {
    const dead = deadAfter(cluster, index);
    const late = roundsTooShort(cluster, Math.max(certifiedMs, nextMs) - blockIntervalMs);
    // Votes for a dead proposer count only once the timeouts repeat them. Then its own round fails.
    const uncertifiedMs =
      failedRoundsMs(cluster, late) +
      failedRoundsMs(cluster, Math.min(1, dead), roundTimeoutMs(epoch, failed));
    const commits = ++run >= chain;
    if (commits) failed = 0;
    const lostMs = uncertifiedMs + failedRoundsMs(cluster, dead, roundTimeoutMs(epoch, failed));
    failed += dead;
    if (dead > 0) run = 0;
    return {
      certifiedMs: uncertifiedMs + certifiedMs,
      periodMs: lostMs + nextMs,
      lostMs,
      commits,
      late: late > 0,
    };
  };
  // Only a commit resets the back-off, so a rotation depends on those before it.
  for (let warmed = 0; warmed < chain; warmed += rounds.length) rounds.forEach(stall);
  return rounds.map(stall);
}

export const model: ProtocolModel = {
  turns(cluster, payload) {
    const { chain } = cluster.consensus;
    const rounds = withTimeouts(
      cluster,
      eachProposer(cluster, (leader, next) => roundOf(cluster, payload, leader, next)),
    );
    const at = (index: number): Stalled => rounds[index % rounds.length];
    const live = rounds.some((round) => round.commits);
    return rounds.map(({ periodMs, lostMs, late }, first) => {
      if (!live) return { periodMs: NEVER, commitMs: NEVER, lostMs, late };
      let commitMs = -buildMs(cluster, payload);
      let last = first;
      for (; last < first + chain - 1 || !at(last).commits; last++) commitMs += at(last).periodMs;
      return { periodMs, commitMs: commitMs + at(last).certifiedMs, lostMs, late };
    });
  },

  work(cluster, payload, leads) {
    const vote = parcelOf(cluster);
    const votes = leads ? cluster.live.length - 1 : 0;
    return totalWork(
      { cpuMs: leads ? buildMs(cluster, payload) : 0, sentBytes: leads ? 0 : vote.bytes },
      broadcastWork(cluster, parcelOf(cluster, cluster.quorum, payload), Number(leads), Number(!leads)),
      { cpuMs: votes * vote.cpuMs, receivedBytes: votes * vote.bytes },
    );
  },

  depth: ({ consensus }) => consensus.chain,
  hops: () => 2,
  needsAll: () => false,
};
