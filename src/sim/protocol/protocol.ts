import type { Declaration } from "../../scenario/declaration.js";
import type { Behaviour } from "../../scenario/schema.js";
import type { Batch } from "../ledger/batch.js";
import type { Block } from "../ledger/block.js";
import type { Epoch } from "../ledger/epoch.js";
import type { ProtocolModel } from "./analytic/model.js";
import type { Tally } from "./quorum.js";

/** Plain data, never changed once sent: all recipients share the one object. */
export interface Message {
  readonly type: string;
  /** If given, the message is delivered only while this is the node's next height. An early one waits. */
  readonly height?: number;
  /**
   * The block that the sender proposes or votes for, which Byzantine behaviours look for. A block
   * that is only passed on belongs under another key.
   */
  readonly block?: Block | null;
  /** False for a vote that its sender may contradict after a restart, and so need not write to disk first. */
  readonly durable?: boolean;
}

/** A message that says no more than this. Any two that agree in these fields stand for each other. */
export interface Vote extends Message {
  readonly round: number;
  readonly block: Block | null;
}

export interface VoteOptions {
  /** A member that casts no such vote, but is counted as though it had. */
  readonly implied?: number;
  /** Whether the vote that completes the whole committee matters too. */
  readonly unanimity?: boolean;
}

/** What a message costs beyond its header and its sender's signature. */
export interface Load {
  /** A block whose body travels with the message, and which the recipient validates. */
  readonly body?: Block | null;
  /** In a broadcast, the only node whose copy has the body. */
  readonly bodyTo?: number;
  /** Further signatures, such as those of a certificate. Each costs bytes and a check. */
  readonly signatures?: number;
  /** Signatures that most recipients already hold. They cost bytes, and one who needs them calls `verify`. */
  readonly spareSignatures?: number;
  /** How many certificates those make, where they are aggregated. By default one for each quorum of them. */
  readonly certificates?: number;
  /** A block that travels as the digests of its batches. The recipient checks it, but not its transactions. */
  readonly digestsOf?: Block;
  /** Transactions that travel outside a block, and which the recipient checks. Their size goes in `bytes`. */
  readonly transactions?: number;
  readonly bytes?: number;
  readonly cpuMs?: number;
}

/** What a node reports to its operator. `rejected` is a block that failed validation. */
export type Symptom = "failedRound" | "fastPath" | "rejected";

/** A protocol's timers are numbered from 0 to this, less one. */
export const PROTOCOL_TIMERS = 8;

/** All that a protocol can see and do. It stands for one node, in one epoch. */
export interface Context<M extends Message = Message> {
  readonly id: number;
  readonly nowMs: number;
  /** The settings, the committee and its quorum. */
  readonly epoch: Epoch;
  /** The last block that this node finalised. */
  readonly tip: Block;
  /** When all that this node has sent will have left it. */
  readonly uplinkFreeMs: number;
  /** When this node will have checked all that it has received. It may be in the past. */
  readonly cpuFreeMs: number;
  /** Until then the node waits for execution, and its messages and timers with it. It may be in the past. */
  readonly blockedUntilMs?: number;
  /** Set while this node is Byzantine. Only behaviours peculiar to a protocol need it. */
  readonly behaviour: Behaviour | null;
  /** What a byte takes of this node's uplink, and what a byte of transactions takes of its CPU. */
  readonly uplinkMsPerByte: number;
  readonly cpuMsPerByte: number;
  /** Arrivals are dealt in turn to this many lanes, which a protocol that spreads them shares among its members. */
  readonly laneCount: number;
  /** Whether, on a chain without empty blocks, nothing is left to order. The node's timers then stop until `wake`. */
  readonly idle: boolean;

  send(to: number, message: M, load?: Load): void;
  /** Sends to the whole committee. The node's own copy is free, and arrives after the present call returns. */
  broadcast(message: M, load?: Load): void;
  /**
   * Broadcasts a vote that has no effect but to be counted, unless it completes a quorum for its block or for its
   * round. The fast engine may then keep the rest from `onMessage`. All votes of one type and round must be cast alike.
   */
  vote(message: M & Vote, options?: VoteOptions): void;
  /** Gives up the blocks of this node's messages that have waited over a timeout for its uplink. For a failed round. */
  withdrawBlocks(): void;
  /** Replaces the timer's earlier setting. A time in the past means now. */
  setTimer(timer: number, atMs: number): void;
  clearTimer(timer: number): void;
  /** Builds a block, by default on the tip and from the pool. What is sent next leaves once that work is done. */
  buildBlock(parent?: Block, batches?: readonly Batch[]): Block;
  /** In a DAG, builds a header that names this node's stored batches since its `previous` one. It is sent as a body. */
  buildHeader(previous: Block | null): Block;
  /** Whether such a header would name `count` batches. If not, `timer` fires when another is stored. */
  awaitBatches(previous: Block | null, count: number, timer: number): boolean;
  /**
   * Finalises the block that holds `headers` in that order, their anchor last. It keeps the frozen `checkpoint` in its
   * `derivation`. Returns false, and does nothing, if the node is so far behind that it must sync.
   */
  commitOrder(headers: readonly Block[], checkpoint: object): boolean;
  /** About what each lane has brought since a position of the log of arrivals. */
  waitingBytes(from: number): number;
  /** Batches `laneBytes` of each of `lanes` from a position on or, unless `onlyFull`, what there is. Null if nothing. */
  takeBatch(lanes: readonly number[], from: number, laneBytes: number, onlyFull: boolean): Batch | null;
  /** Notes that a certificate shows these nodes to have been there at `atMs`. */
  heardFrom(nodes: readonly number[], atMs: number): void;
  /** Spends the CPU time to check signatures. What is sent next leaves once that is done. */
  verify(signatures: number, certificates?: number): void;
  /**
   * Finalises a child of the tip. If the block carries a switch, the epoch ends when the present
   * call returns, and later commits in that call are ignored. Only a protocol with probable finality may
   * commit a block that is no child of the tip, to go over to another branch.
   */
  commit(block: Block): void;
  /** Reports that `peer` seems to be ahead. Unless the node soon commits, it fetches the peer's chain. */
  syncFrom(peer: number): void;
  /** Adds to a counter that the operator sees. */
  count(event: Symptom): void;
  /** Notes that a rare branch was reached, for the fuzzer to count. It changes nothing in the run. */
  mark(name: string): void;
  /** Uniform on [0, 1), from the run's seed. */
  random(): number;
}

/** A consensus protocol: a state machine that acts only through its context. Its state is plain data. */
export interface Protocol<S = unknown, M extends Message = Message> extends Partial<Declaration> {
  readonly name: string;
  readonly description: string;
  /** Short for mined proposers and probable finality. */
  readonly probabilistic?: boolean;
  /** What `analyze` and the `analytic` agent predict its performance with. */
  readonly model?: ProtocolModel;
  /** The names that it passes to `context.mark`. The fuzzer lists those that no run reached. */
  readonly marks?: readonly string[];
  /**
   * Who will make the next proposal, as far as this node can tell, or null if nobody can know. It must change
   * nothing. By default it is the first round's proposer after the tip, if proposers take turns.
   */
  nextLeader?(context: Context<M>, state: S): number | null;
  /** The tally in which `onMessage` weighs a vote, and the fast engine those that it keeps back. Without it, it keeps none. */
  tallyOf?(state: S, vote: M & Vote): Tally;
  create(context: Context<M>): S;
  /** Called once, when the node first enters an epoch. */
  start(context: Context<M>, state: S): void;
  onMessage(context: Context<M>, state: S, from: number, message: M): void;
  onTimer(context: Context<M>, state: S, timer: number): void;
  /** Called after a restart, and after a sync has moved the tip or led back to an epoch once left. The timers are gone. */
  resume(context: Context<M>, state: S): void;
  /** Called when an idle node has something to order again. The timers are gone. By default it is `resume`. */
  wake?(context: Context<M>, state: S): void;
  /** Called when a clone is given another future, to draw again any wait that has no memory, such as a miner's. */
  redraw?(context: Context<M>, state: S): void;
}
