// Any protocol above the batched mempool: its blocks carry digests, and every member spreads batches.

import type { MempoolSettings } from "../scenario/schema.js";
import { DIGEST_BYTES } from "../sim/ledger/batch.js";
import { type Cluster, latencyMs, mean, type Payload, parcelOf } from "../sim/protocol/analytic/cluster.js";
import { type ProtocolModel, type Turn, totalWork } from "../sim/protocol/analytic/model.js";

interface Spread {
  turns: Turn[];
  periodMs: number;
  /** For each block, from all members together. */
  batches: number;
  /** What one batch's copies take of its author's uplink. */
  burstMs: number;
  /** What any message waits behind batches. */
  queuedMs: number;
}

const digestsOf = (batches: number): Payload => ({ transactions: 0, bytes: DIGEST_BYTES * batches });

/** The wait of an M/D/1 queue. Authors hold their batches back, so it is at most one batch. */
const waitMs = (busy: number, serviceMs: number): number => serviceMs * Math.min(1, busy / (2 * (1 - busy)));

export function batched(
  model: ProtocolModel,
  { batchBytes, batchMs, propose }: MempoolSettings,
): ProtocolModel {
  const certified = propose === "certified";

  function spread(cluster: Cluster, { bytes, transactions }: Payload): Spread {
    const { live, size, consensus, network, execution, upMsPerByte } = cluster;
    const uploadsMs = bytes * (size - 1) * mean(live.map((seat) => upMsPerByte[seat]));
    const checksMs = transactions * execution.perTransactionMs;
    const turnsWith = (queuedMs: number, batches: number): Turn[] =>
      model.turns(
        { ...cluster, network: { ...network, queuingMs: network.queuingMs + queuedMs } },
        digestsOf(batches),
      );
    const unpaced = { ...cluster, consensus: { ...consensus, blockIntervalMs: 0 } };
    const idleMs = mean(model.turns(unpaced, digestsOf(live.length)).map((turn) => turn.periodMs));
    const given = (queuedMs: number) => {
      const roundMs = Math.max(idleMs + model.hops(cluster) * queuedMs, consensus.blockIntervalMs);
      const periodMs = Math.max(roundMs, uploadsMs / live.length, checksMs, Number.MIN_VALUE);
      const timed = Math.min(transactions, (live.length * periodMs) / batchMs);
      const batches = Math.max(bytes / batchBytes, timed, Number.MIN_VALUE);
      const burstMs = uploadsMs / batches;
      const linkMs = waitMs(uploadsMs / live.length / periodMs, burstMs);
      return {
        periodMs,
        batches,
        burstMs,
        queuedMs: linkMs + waitMs(checksMs / periodMs, checksMs / batches),
      };
    };
    // Queues lengthen the period, which empties the queues. Bisection finds where the two agree.
    let [low, high] = [0, network.contention ? (uploadsMs + checksMs) / Math.min(1, given(0).batches) : 0];
    for (let step = 0; step < 30; step++) {
      const middle = (low + high) / 2;
      if (given(middle).queuedMs > middle) low = middle;
      else high = middle;
    }
    const settled = given(low);
    return { ...settled, queuedMs: low, turns: turnsWith(low, settled.batches) };
  }

  return {
    ...model,
    turns: (cluster, payload) => spread(cluster, payload).turns,

    apart(cluster, payload) {
      const { batches, queuedMs } = spread(cluster, payload);
      return { model, payload: digestsOf(batches), queuedMs };
    },

    intakeMs(cluster, payload) {
      const { live, size, quorum, execution } = cluster;
      const { periodMs, batches, burstMs, queuedMs } = spread(cluster, payload);
      const fillMs = Math.min(batchMs, (periodMs * live.length) / batches);
      const checkMs = (payload.transactions * execution.perTransactionMs) / batches;
      const pairsMs = live.map((from) => live.map((to) => (to === from ? 0 : latencyMs(cluster, from, to))));
      const hopMs = mean(pairsMs.flat()) + queuedMs;
      const quorumMs =
        mean(pairsMs.map((timesMs) => timesMs.toSorted((a, b) => a - b)[quorum - 1])) + queuedMs;
      const readyMs = certified ? (burstMs * quorum) / size + 2 * quorumMs : burstMs / 2;
      return fillMs / 2 + checkMs + readyMs + hopMs;
    },

    work(cluster, payload, leads) {
      const { live, size, execution } = cluster;
      const { batches } = spread(cluster, payload);
      const { bytes, cpuMs } = parcelOf(cluster);
      // A batch, its acknowledgement and, if certified, the word that it is stored.
      const messages = (certified ? 3 : 2) * batches;
      const allBytes = payload.bytes + messages * bytes;
      const others = 1 - 1 / live.length;
      return totalWork(model.work(cluster, digestsOf(batches), leads), {
        cpuMs: payload.transactions * execution.perTransactionMs + others * messages * cpuMs,
        sentBytes: (allBytes * (size - 1)) / live.length,
        receivedBytes: allBytes * others,
      });
    },
  };
}
