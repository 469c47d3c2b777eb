import type { Block } from "./ledger/block.js";
import type { Epoch } from "./ledger/epoch.js";
import type { Envelope } from "./network/envelope.js";

export const TRACE_VERSION = 1;

/** One copy of a message, at the time that its sender queued it. Under gossip `from` is the relay. */
export interface MessageEvent {
  event: "message";
  timeMs: number;
  from: number;
  to: number;
  type: string;
  epoch?: number;
  height?: number;
  round?: number;
  /** The id of the block proposed or voted for; null for a nil vote. */
  block?: number | null;
  bytes: number;
  lost: boolean;
}

/** A node finalises a block. After a sync there is one event, for the new tip. */
export interface CommitEvent {
  event: "commit";
  timeMs: number;
  node: number;
  epoch: number;
  height: number;
  block: number;
  parent: number;
  proposer: number;
  transactions: number;
  bytes: number;
  /** When its proposal was sent. */
  sentMs: number;
  synced: boolean;
}

/** A node enters a new epoch: a switch, a change of membership or a renewed committee. */
export interface SwitchEvent {
  event: "switch";
  timeMs: number;
  node: number;
  epoch: number;
  config: Epoch["config"];
  committee: readonly number[];
}

export type TraceEvent = MessageEvent | CommitEvent | SwitchEvent;

/** Turns what the simulator does into plain events. */
export class Tracer {
  constructor(private readonly emit: (event: TraceEvent) => void) {}

  message(timeMs: number, from: number, to: number, envelope: Envelope, lost: boolean): void {
    const { type, height, round, block } = envelope.message as Envelope["message"] & { round?: number };
    this.emit({
      event: "message",
      timeMs,
      from,
      to,
      type,
      epoch: envelope.epoch?.number,
      height: height ?? block?.height,
      round,
      block: block === null ? null : block?.id,
      bytes: envelope.bytes,
      lost,
    });
  }

  commit(timeMs: number, node: number, block: Block, synced: boolean): void {
    const { epoch, height, id, parentId: parent, proposer, transactions, bytes, sentMs } = block;
    const place = { epoch: epoch.number, height, block: id, parent };
    this.emit({ event: "commit", timeMs, node, ...place, proposer, transactions, bytes, sentMs, synced });
  }

  enter(timeMs: number, node: number, { number, config, members }: Epoch): void {
    this.emit({ event: "switch", timeMs, node, epoch: number, config, committee: members });
  }
}
