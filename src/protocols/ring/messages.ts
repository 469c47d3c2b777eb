import type { Batch } from "../../sim/ledger/batch.js";
import type { Block } from "../../sim/ledger/block.js";
import type { Context } from "../../sim/protocol/protocol.js";
import type { Size } from "../../sim/workload/log.js";
import { type PbftMessage, PbftTimer } from "../pbft/pbft.js";

/** Batches on their way round, in the order in which they entered. */
export interface Requests {
  type: "requests";
  batches: readonly Batch[];
  load: Size;
}

/** Batches whose clients have lost patience, on their way round from another entry replica. */
export interface Reissue {
  type: "reissue";
  /** The replica that the clients turned to first. */
  entry: number;
  issuedMs: number;
  batches: readonly Batch[];
  load: Size;
}

/** Stands for the answers that a replica, as the exit, sends its successor's clients. */
interface Answering {
  answers: boolean;
}

/** A block of digests, with the signatures of all replicas from its proposer to the sender. */
export interface Sequence extends Answering {
  type: "sequence";
  height: number;
  block: Block;
  /** The block that those signatures are for. */
  signedId: number;
  /** When the clients ask for statistics, the time that each of those replicas reports. */
  timesMs: readonly number[] | null;
}

/** Proof that all n have signed a block. */
export interface Ack extends Answering {
  type: "ack";
  height: number;
  final: Block;
  /** Stands for the reported times, from which all clients work out this same Tc. */
  tcMs: number | null;
}

/** An exit replica's answer that comes after the acknowledgement, for the requests before `position`. */
export interface Answer {
  type: "answer";
  position: number;
}

export type RingMessage = Requests | Reissue | Sequence | Ack | Answer | PbftMessage;
export type Replica = Context<RingMessage>;

const FIRST_TIMER = Object.keys(PbftTimer).length;

export const RingTimer = {
  flush: FIRST_TIMER,
  pace: FIRST_TIMER + 1,
  client: FIRST_TIMER + 2,
  lateAnswer: FIRST_TIMER + 3,
} as const;

export function loadOf(batches: readonly Batch[]): Size {
  let bytes = 0;
  let transactions = 0;
  for (const batch of batches) {
    bytes += batch.bytes;
    transactions += batch.transactions;
  }
  return { bytes, transactions };
}

export function successorOf({ epoch, id }: Replica): number {
  return epoch.members[(epoch.seats[id] + 1) % epoch.members.length];
}

/** How many hops lead round the ring from one member to another. */
export function hopsBetween({ epoch }: Replica, from: number, to: number): number {
  const size = epoch.members.length;
  return (epoch.seats[to] - epoch.seats[from] + size) % size;
}
