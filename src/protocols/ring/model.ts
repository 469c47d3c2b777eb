// Ring: requests go round in batches, and a block of their digests follows them on the same links.

import { DIGEST_BYTES } from "../../sim/ledger/batch.js";
import { type Cluster, latencyMs, mean, type Payload, sum } from "../../sim/protocol/analytic/cluster.js";
import { observerBytes, type ProtocolModel, type Work } from "../../sim/protocol/analytic/model.js";
import { pbftModel } from "../pbft/model.js";
import { FULL_SLACK, HOP_ALLOWANCE, MARGIN, messagesPerBlock } from "./requests.js";

/** A hop's time sets the size of a batch, which sets the hop's time. This many turns settle both. */
const TURNS = 3;
/** A flush may join a passing message up to a third of a period early. */
const JOINED_EARLY = 1 / 6;

interface Lap {
  periodMs: number;
  commitMs: number;
  /** What a block takes for one hop, and what a batch does. */
  hopMs: number;
  batchHopMs: number;
  /** For each block, from all replicas together. */
  batches: number;
}

/** The mean over the ring's links. */
function perHop({ live, size }: Cluster, cost: (from: number, to: number) => number): number {
  return mean(live.map((from) => cost(from, (from + 1) % size)));
}

/** By seat, the batches of a block: at least one, and more if the replica's share is larger than a message may be. */
function batchesOf(cluster: Cluster, { bytes, transactions }: Payload, hopMs: number): number[] {
  const { size, consensus, execution, upMsPerByte } = cluster;
  const cpuMsPerByte = (transactions * execution.perTransactionMs) / Math.max(1, bytes);
  const slackMs = FULL_SLACK * Math.max(hopMs, consensus.blockIntervalMs / (2 * size));
  const leastBytes = consensus.blockBytes / messagesPerBlock(size);
  return upMsPerByte.map((linkMsPerByte) => {
    const messageBytes = Math.max(leastBytes, slackMs / Math.max(linkMsPerByte, cpuMsPerByte));
    return Math.min(Math.max(1, transactions) / size, Math.max(1, bytes / size / messageBytes));
  });
}

function lapOf(cluster: Cluster, payload: Payload): Lap {
  const { size, consensus, network, execution, upMsPerByte, downMsPerByte } = cluster;
  const linkOf = (from: number, to: number): number => Math.max(upMsPerByte[from], downMsPerByte[to]);
  const msPerByte = perHop(cluster, linkOf);
  const wireMs = perHop(cluster, (from, to) => latencyMs(cluster, from, to));
  const carryMs = (signatures: number, bytes = 0): number =>
    wireMs + (network.messageBytes + signatures * network.signatureBytes + bytes) * msPerByte;
  const checkMs = (signatures: number): number => (1 + signatures) * execution.validateMessageMs;
  // The acknowledgement brings each replica the signatures that it lacks, after the observers have had the block.
  const passedOnMs = network.contention ? observerBytes(cluster, payload) * msPerByte : 0;
  const ackHopMs = (hop: number): number => passedOnMs + carryMs(size - hop) + checkMs(size - hop);
  const acks = consensus.proposer === "sticky" ? 1 : consensus.selection === "hash" ? (size + 1) / 2 : 2;
  const [linkMs, checksMs] = [payload.bytes * msPerByte, payload.transactions * execution.perTransactionMs];
  const squaresMs2 = perHop(cluster, (from, to) => (payload.bytes * linkOf(from, to)) ** 2) + checksMs ** 2;

  const refine = (last: Pick<Lap, "periodMs" | "hopMs">): Lap => {
    const bySeat = batchesOf(cluster, payload, last.hopMs);
    const batches = sum(bySeat);
    const batchShare = mean(bySeat.map((count) => 1 / (size * count)));
    const batchHopMs = carryMs(0) + checkMs(0) + (linkMs + checksMs) * batchShare;
    // A message finds the link or the CPU busy with a batch as often as batches keep them so.
    const busyMs = Math.max(last.periodMs, linkMs, checksMs, Number.MIN_VALUE);
    const queuedMs = network.contention ? (squaresMs2 * batchShare) / busyMs : 0;
    const startMs = acks * (ackHopMs((acks + 1) / 2) + queuedMs) + execution.createBlockMs;
    // The block gains a signature with each hop. It overtakes neither its parent's acknowledgement nor its batches.
    const idleMs = Math.max(0, consensus.blockIntervalMs - startMs - (size - 1) * last.hopMs);
    let ackedMs = -execution.createBlockMs - idleMs;
    let signedMs = 0;
    for (let hop = 1; hop < size; hop++) {
      const ownMs = checkMs(hop - 1) + execution.validateBlockMs;
      const arrivalMs = signedMs + Math.max(carryMs(hop - 1, batches * DIGEST_BYTES), batchHopMs - ownMs);
      if (acks + hop < size) ackedMs += ackHopMs(acks + hop) + queuedMs;
      else if (acks + hop < size + 1) ackedMs += passedOnMs;
      signedMs = Math.max(arrivalMs + queuedMs, ackedMs) + ownMs;
    }
    const periodMs = Math.max(startMs + signedMs, consensus.blockIntervalMs);
    return { periodMs, commitMs: signedMs, hopMs: signedMs / Math.max(1, size - 1), batchHopMs, batches };
  };
  const idleHopMs = wireMs + execution.validateBlockMs;
  let lap = refine({ periodMs: size * idleHopMs, hopMs: idleHopMs });
  for (let turn = 1; turn < TURNS; turn++) lap = refine(lap);
  return lap;
}

/** A request stops one hop short of its entry replica. Each replica checks it once, and all others' signatures. */
function work(cluster: Cluster, payload: Payload, leads: boolean): Work {
  const { size, network, execution } = cluster;
  const messages = 2 + lapOf(cluster, payload).batches;
  const allBytes =
    payload.bytes + messages * (network.messageBytes + DIGEST_BYTES) + size * network.signatureBytes;
  const carried = (size - 1) / size;
  return {
    cpuMs:
      (leads ? execution.createBlockMs : execution.validateBlockMs) +
      payload.transactions * execution.perTransactionMs +
      (messages * carried + size - 2) * execution.validateMessageMs,
    sentBytes: carried * allBytes,
    receivedBytes: carried * allBytes,
  };
}

export const model: ProtocolModel = {
  turns(cluster, payload) {
    const { periodMs, commitMs } = lapOf(cluster, payload);
    return [{ periodMs, commitMs, lostMs: 0, late: false }];
  },

  // One batch a block is flushed early enough to meet a proposal. The others leave when they are full.
  intakeMs(cluster, payload) {
    const { periodMs, hopMs, batchHopMs, batches } = lapOf(cluster, payload);
    const hops = (cluster.size - 1) / 2;
    const flushed = Math.min(1, cluster.size / batches);
    const flushMs = hops * HOP_ALLOWANCE * hopMs + (MARGIN + JOINED_EARLY) * periodMs;
    return flushed * flushMs + (1 - flushed) * (hops * batchHopMs + (flushed * periodMs) / 2);
  },

  // One member that does not answer in time breaks the ring, and PBFT takes over.
  fallback(cluster, payload) {
    const { live, size, consensus } = cluster;
    const whole = size > 1 && live.length === size && lapOf(cluster, payload).commitMs < consensus.timeoutMs;
    return whole ? undefined : pbftModel;
  },

  work,
  depth: () => 2,
  hops: ({ size }) => size + 1,
  needsAll: () => true,
};
