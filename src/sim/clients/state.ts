import type { Epoch } from "../ledger/epoch.js";

/** The clients whose transactions make up one lane of the log. */
export interface ClientGroup {
  /** The node that they are next to, and use while it serves them. */
  home: number;
  /** The node that they use now, or -1 if there is none. */
  entry: number;
  /** When they last handed all their waiting transactions to an entry. */
  submittedMs: number;
  /** When they last did that, or got a reply. */
  sinceMs: number;
  /** How many nodes they have passed over since they left home. */
  hops: number;
  /** When they left home. */
  leftMs: number;
  /** Retries since the last reply. */
  retries: number;
  /** Before this position they have their replies. */
  answered: number;
  /** While they wait for f + 1 replies: the nodes that have replied beyond `answered`, and how far. */
  heard: Map<number, number>;
}

/** What one node tells the clients of some lanes, on its way to them. Immutable. */
export interface Reply {
  readonly sentMs: number;
  readonly atMs: number;
  readonly node: number;
  readonly lanes: readonly number[];
  /** For each of `lanes`, the position before which all is final. */
  readonly positions: readonly number[];
  /** The epoch in which more than the faulty stake must say so, or null if this node's word is enough. */
  readonly epoch: Epoch | null;
}

export interface Entries {
  /** By lane. */
  readonly groups: ClientGroup[];
  /** The nodes that take in transactions, in the order in which clients try them. */
  order: readonly number[];
  /** Soonest first. */
  replies: Reply[];
  /** No client's patience ends before this. */
  reviewMs: number;
}
