// Byzantine behaviours as wrappers around an honest node: they change only what leaves it, so every
// protocol has them. `invalid` acts where blocks are built and `bad-sync` where syncs are answered.

import { type Block, sealBlock } from "../ledger/block.js";
import { blockHash } from "../ledger/builder.js";
import type { Epoch } from "../ledger/epoch.js";
import { type Envelope, readdress } from "../network/envelope.js";
import type { Message } from "../protocol/protocol.js";
import type { Node } from "./node.js";
import { COMMITTEE, dispatch } from "./outbox.js";
import { NodeTimer } from "./timer-table.js";
import { dueMs, setTimer } from "./timers.js";

/** The share of the timeout for which `delay` holds a message. */
const DELAY_SHARE = 0.8;

/** Sends an envelope as the node's behaviour has it. */
export function misbehave(node: Node, envelope: Envelope, to: number): void {
  const { behaviour, epoch } = node;
  const { block } = envelope.message;
  if (behaviour === "silent") return;
  if (behaviour === "delay" && block !== undefined) hold(node, envelope, to);
  // A second block would need a second proof of work.
  else if (behaviour === "equivocate" && block && epoch.proposers !== "mining")
    equivocate(node, envelope, block, to);
  else dispatch(node, envelope, to);
}

function hold({ state, host, replica, epoch }: Node, envelope: Envelope, to: number): void {
  const untilMs = state.nowMs + DELAY_SHARE * epoch.config.timeoutMs;
  replica.held.push({ untilMs, envelope, to });
  setTimer(state, host, NodeTimer.release, Math.min(untilMs, dueMs(replica.timers, NodeTimer.release)));
}

export function release(node: Node): void {
  const { state, host, replica } = node;
  const due = replica.held.filter(({ untilMs }) => untilMs <= state.nowMs);
  replica.held = replica.held.filter(({ untilMs }) => untilMs > state.nowMs);
  for (const { envelope, to } of due) dispatch(node, envelope, to);
  const nextMs = replica.held.reduce(
    (least, { untilMs }) => Math.min(least, untilMs),
    Number.POSITIVE_INFINITY,
  );
  setTimer(state, host, NodeTimer.release, nextMs);
}

/**
 * Tells every second node about a rival block. All equivocators split the others alike and name the
 * same rival, so f + 1 of them can give each half a quorum of its own.
 */
function equivocate(node: Node, envelope: Envelope, block: Block, to: number): void {
  const { replicas, seed } = node.state;
  const rival = sealBlock({ ...block, id: -block.id, hash: blockHash(seed, -block.id) });
  const lie: Message = { ...envelope.message, block: rival };
  let others = 0;
  for (const member of (envelope.epoch as Epoch).members) {
    const deceived = replicas[member].behaviour !== "equivocate" && others++ % 2 === 1;
    const addressed = to === COMMITTEE ? member !== envelope.skip : member === to;
    if (addressed) dispatch(node, readdress(envelope, deceived ? lie : envelope.message), member);
  }
}
