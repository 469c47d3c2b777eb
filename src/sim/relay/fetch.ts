// Getting what a pool lacks. A block of short ids reaches the protocol only once the node holds its transactions, and
// the node asks the sender for the missing ones at once, as in Bitcoin's compact blocks (BIP 152).
import { DIGEST_BYTES } from "../ledger/batch.js";
import type { Block } from "../ledger/block.js";
import { lanePosition } from "../ledger/cursor.js";
import { gapsOf, holdsAll } from "../mempool/lanes.js";
import type { Envelope } from "../network/envelope.js";
import { lagsTowards } from "../network/tcp/lag.js";
import type { Node } from "../node/node.js";
import { oldestOf } from "./pieces.js";
import type { Piece, Relay } from "./state.js";

const NEVER = Number.POSITIVE_INFINITY;
/** More blocks than this wait only at a node that has fallen behind, and a sync serves it better. */
const MAX_WAITING = 64;

const patienceMs = ({ epoch }: Node): number => epoch.config.timeoutMs / 2;
const cursorOf = ({ digestsOf }: Envelope): Block["cursor"] => (digestsOf as Block).cursor;

/** What the waiting blocks need or, if none waits, what peers have offered. */
function lacking({ lanes, waiting, offered }: Relay, blocks = waiting): Piece[] {
  return lanes.flatMap((held, lane) => {
    const positions = blocks.map((envelope) => lanePosition(cursorOf(envelope), lane));
    const to = blocks.length > 0 ? Math.max(...positions) : offered[lane];
    return to <= held.held ? [] : gapsOf(held, to).map((gap) => ({ lane, ...gap }));
  });
}

/** Returns whether the node holds the transactions of a message's block. If not, the message waits for them. */
export function holdsOrFetches(node: Node, relay: Relay, envelope: Envelope): boolean {
  if (holdsAll(relay.lanes, cursorOf(envelope))) return true;
  // Others may pass the same block on while its transactions are under way.
  const asked = relay.waiting.some((other) => other.digestsOf === envelope.digestsOf);
  if (relay.waiting.push(envelope) > MAX_WAITING) relay.waiting.shift();
  if (asked) return false;
  relay.peer = envelope.from;
  relay.requests = 0;
  request(node, relay, lacking(relay, [envelope]));
  return false;
}

function request(node: Node, relay: Relay, pieces: Piece[]): void {
  const { members } = node.epoch;
  // A peer that did not answer may be down or lying, so every second try goes round the members.
  const other = members[(node.id + 1 + (relay.requests >> 1)) % members.length];
  const peer = relay.requests++ % 2 === 0 ? relay.peer : other;
  if (peer !== node.id)
    node.serve(peer, { type: "relay-request", pieces }, { bytes: DIGEST_BYTES * pieces.length });
  relay.fetchMs = node.uplinkFreeMs + (peer === node.id ? 0 : patienceMs(node));
}

/** `peer` holds more of a lane than the node can account for. Mostly the rest is on its way, so a fetch waits. */
export function noteOffer(node: Node, relay: Relay, peer: number, { lane, to }: Piece): void {
  if (to <= relay.lanes[lane].held) return;
  relay.offered[lane] = Math.max(relay.offered[lane], to);
  if (relay.waiting.length === 0) relay.peer = peer;
  relay.fetchMs = Math.min(relay.fetchMs, node.nowMs + patienceMs(node) / 2);
}

export function fetchIfDue(node: Node, relay: Relay): void {
  if (relay.fetchMs === NEVER) return;
  const pieces = lacking(relay);
  if (pieces.length === 0) {
    relay.fetchMs = NEVER;
    relay.requests = 0;
    return;
  }
  if (relay.fetchMs > node.nowMs) return;
  // What it lacks may be in its own queues, so it first lets those pass.
  const freeMs = Math.max(node.replica.downlinkFreeMs, node.cpuFreeMs);
  relay.deferred = !relay.deferred && freeMs > node.nowMs;
  if (relay.deferred) {
    relay.fetchMs = freeMs;
    return;
  }
  // What no block waits for comes in parts that leave time for votes.
  const msPerByte = Math.max(node.cpuMsPerByte, node.state.transport.links.downMsPerByte[node.host]);
  const mostBytes = relay.waiting.length > 0 ? NEVER : patienceMs(node) / 8 / msPerByte;
  request(node, relay, oldestOf(node.state, pieces, mostBytes).pieces);
}

/** A node whose uplink is far behind does not answer: the reply would come after the next request. */
export function onRequest(node: Node, { lanes }: Relay, from: number, asked: readonly Piece[]): void {
  if (node.behaviour === "bad-sync" || node.uplinkFreeMs > node.nowMs + patienceMs(node)) return;
  if (lagsTowards(node.state, node.host, from, patienceMs(node))) return;
  const held = asked
    .map((piece) => ({ ...piece, to: Math.min(piece.to, lanes[piece.lane].held) }))
    .filter(({ from, to }) => to > from);
  if (held.length === 0) return;
  const { pieces, size } = oldestOf(node.state, held, node.epoch.config.blockBytes);
  node.serve(from, { type: "relay-reply", pieces }, size);
}

/** Whoever helped is asked for the rest at the next turn. */
export function onHelped(node: Node, relay: Relay, peer: number): void {
  relay.peer = peer;
  relay.requests = 0;
  relay.fetchMs = node.nowMs;
}

export function releaseWaiting(node: Node, relay: Relay): void {
  if (relay.waiting.length === 0) return;
  const whole = (envelope: Envelope): boolean => holdsAll(relay.lanes, cursorOf(envelope));
  for (const envelope of relay.waiting.filter(whole)) node.requeue(envelope);
  relay.waiting = relay.waiting.filter((envelope) => !whole(envelope));
}
