import { createLane, type Lane, type Span } from "../mempool/lanes.js";
import type { Envelope } from "../network/envelope.js";

/** Some transactions of one lane. An empty piece only says that its sender holds the lane up to there. */
export interface Piece extends Span {
  readonly lane: number;
}

/** `relay-reply` answers `relay-request`. Its transactions are checked on arrival; of a `relay` only the new ones are. */
export interface RelayMessage {
  readonly type: "relay" | "relay-offer" | "relay-request" | "relay-reply";
  readonly pieces: readonly Piece[];
}

/** One node's pool of transactions that travel singly: forwarded to a proposer, or gossiped. */
export interface Relay {
  readonly lanes: Lane[];
  /** How far each peer is known to hold each lane, by peer * lanes + lane. */
  readonly known: Map<number, number>;
  /** By lane: how far some peer is known to hold it. */
  readonly offered: number[];
  /** By lane: since when the node has held transactions of its clients with none becoming final. */
  readonly stuckSinceMs: number[];
  /** Messages with a block whose transactions it lacks. */
  waiting: Envelope[];
  /** A node that should have what it lacks. */
  peer: number;
  fetchMs: number;
  /** Whether the next request has already waited for the node's own queues. */
  deferred: boolean;
  requests: number;
}

export const createRelay = (laneCount: number): Relay => ({
  lanes: Array.from({ length: laneCount }, createLane),
  known: new Map(),
  offered: new Array<number>(laneCount).fill(0),
  stuckSinceMs: new Array<number>(laneCount).fill(Number.POSITIVE_INFINITY),
  waiting: [],
  peer: -1,
  fetchMs: Number.POSITIVE_INFINITY,
  deferred: false,
  requests: 0,
});
