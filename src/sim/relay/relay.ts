// The pool of a node under gossip, or under a leader to whom entry nodes forward. It lies below the protocol, which
// needs no change, and it keeps what it holds across switches and restarts.
import { mixSeed } from "../kernel/random.js";
import type { Sequenced } from "../ledger/batch.js";
import { type Cursor, lanePosition } from "../ledger/cursor.js";
import { ingestMs, runOnCore, storeOwn } from "../machine/machines.js";
import { contentOf, gapsOf } from "../mempool/lanes.js";
import { compute } from "../network/transport.js";
import type { Node } from "../node/node.js";
import { NodeTimer } from "../node/timer-table.js";
import { setTimer } from "../node/timers.js";
import { nextOfLane } from "../workload/log.js";
import { fetchIfDue, noteOffer, onHelped, onRequest, releaseWaiting } from "./fetch.js";
import { offerStuck, ownLanes, passOn, takeFromClients, turnMs } from "./forward.js";
import { keep, keepChain, sizeOf } from "./pieces.js";
import { createRelay, type Piece, type Relay, type RelayMessage } from "./state.js";

/** A node has no pool of its own until it needs one. */
export function poolOf({ replica, laneCount }: Node): Relay {
  if (replica.relay === null) {
    replica.relay = createRelay(laneCount);
    keepChain(replica.relay, replica.tip.cursor);
  }
  return replica.relay;
}

/** Turns keep to the clock, each node at its own phase, so frequent switches do not put them off. */
export function scheduleTurn(node: Node): void {
  const { state, host, nowMs } = node;
  const periodMs = turnMs(node);
  const phaseMs = (periodMs * mixSeed(state.seed, host)) / 2 ** 32;
  setTimer(
    state,
    host,
    NodeTimer.relay,
    phaseMs + periodMs * (Math.floor((nowMs - phaseMs) / periodMs + 1e-6) + 1),
  );
}

export function onTurn(node: Node): void {
  if (!node.relaying) return;
  const relay = poolOf(node);
  const own = ownLanes(node);
  takeFromClients(node, relay, own);
  releaseWaiting(node, relay);
  fetchIfDue(node, relay);
  passOn(node, relay, own);
  offerStuck(node, relay, own);
  scheduleTurn(node);
}

/** The content of a child of `parent`: the oldest of what has reached the node. */
export function relayedContent(node: Node, parent: Cursor): Sequenced {
  const relay = poolOf(node);
  keepChain(relay, parent);
  const ready = relay.lanes.map((lane) => ({ ...lane, ready: lane.held }));
  const { cursor } = contentOf(node.state.pool.log, ready, parent, node.epoch.config.blockBytes);
  return { cursor, digests: 0 };
}

/** The node's tip has moved on from one that held `before`. */
export function onRelayFinal(node: Node, relay: Relay, before: Cursor): void {
  const { cursor } = node.tip;
  keepChain(relay, cursor);
  for (let lane = 0; lane < relay.lanes.length; lane++) {
    if (lanePosition(cursor, lane) > nextOfLane(lanePosition(before, lane), lane, relay.lanes.length))
      relay.stuckSinceMs[lane] = Number.POSITIVE_INFINITY;
  }
  releaseWaiting(node, relay);
}

export function onRelayMessage(node: Node, from: number, { type, pieces }: RelayMessage): void {
  const relay = poolOf(node);
  if (type === "relay-request") {
    onRequest(node, relay, from, pieces);
    return;
  }
  const { lanes, known } = relay;
  if (type === "relay") check(node, relay, pieces);
  const helps = pieces.some(({ lane, to }) => to > lanes[lane].held);
  for (const piece of pieces) {
    const { lane, to } = piece;
    if (to > piece.from) keep(relay, lane, piece.from, to);
    const key = from * lanes.length + lane;
    if (node.epoch.dissemination === "gossip" && to > (known.get(key) ?? 0)) known.set(key, to);
    noteOffer(node, relay, from, piece);
  }
  if (type === "relay-reply" && helps) onHelped(node, relay, from);
  releaseWaiting(node, relay);
}

/** A node must take a duplicate in to know it for one, but it checks and stores only what is new. */
function check(node: Node, { lanes }: Relay, pieces: readonly Piece[]): void {
  const { state, host, replica, nowMs } = node;
  const news: Piece[] = [];
  for (const { lane, from, to } of pieces) {
    if (to <= lanes[lane].held) continue;
    for (const gap of gapsOf(lanes[lane], to))
      news.push({ lane, from: Math.max(from, gap.from), to: gap.to });
  }
  const { transactions, bytes } = sizeOf(state, news);
  if (replica.hardware !== null)
    runOnCore(state, replica, nowMs, ingestMs(replica.hardware, sizeOf(state, pieces).bytes - bytes));
  if (transactions === 0) return;
  storeOwn(
    state,
    replica,
    compute(state, host, nowMs, transactions * state.conditions.execution.perTransactionMs),
    bytes,
  );
}
