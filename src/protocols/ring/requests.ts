// How requests travel. Each replica takes in those of its lanes and passes them to its successor. A
// batch stops at its exit replica, the entry's predecessor, so each link carries (n - 1) / n of the load.
//
// Full batches leave whenever the bottleneck, uplink or CPU, is free. What fills no batch is flushed once a block, just in
// time for a proposal, since it would gain nothing by reaching the proposer sooner.
import { type Batch, dealLanes, leastPosition } from "../../sim/ledger/batch.js";
import type { Block } from "../../sim/ledger/block.js";
import { proposerOf } from "../../sim/protocol/rounds.js";
import { type Clients, createClients, issue, maySend } from "./clients.js";
import { hopsBetween, loadOf, type Replica, type Requests, RingTimer, successorOf } from "./messages.js";
import { createStore, hold, type Store } from "./store.js";

/** Clients leave this many blocks unanswered: one being signed, one going round, and one to spare. */
const WINDOW_BLOCKS = 3;
/** Where latency outweighs bandwidth, a message may grow until sending it takes this share of a hop. */
export const FULL_SLACK = 1 / 8;
/** Twice that when flushes share it, since the links then have time to spare. */
const JOINED_SLACK = 1 / 4;
/** Requests are slower than a block of digests, so they are allowed this much longer on each hop. */
export const HOP_ALLOWANCE = 1.25;
/** They aim to reach the proposer this share of the time between blocks early. */
export const MARGIN = 0.05;

/** A block waits behind one message on each hop. This keeps the sum of those waits short beside its own bytes. */
export const messagesPerBlock = (size: number): number => Math.max(32, 3 * size);

/** One replica as an entry, and as a link of the ring. */
export interface Traffic {
  /** Whether this replica takes the ring to be in use, and so sends its requests round. */
  running: boolean;
  readonly lanes: readonly number[];
  readonly store: Store;
  readonly clients: Clients;
  /** The position up to which it has sent its own lanes. */
  sent: number;
  /** What the last block took for each hop. */
  hopMs: number;
  /** Whether to send what waits even if it fills no batch. */
  flushing: boolean;
  flushedMs: number;
  /** From then until the flush is due, its requests may join a message that passes. */
  joinMs: number;
}

export function createTraffic(node: Replica): Traffic {
  const { epoch, id, laneCount } = node;
  return {
    running: false,
    lanes: dealLanes(laneCount, epoch.members.length, epoch.seats[id]),
    store: createStore(node),
    clients: createClients(node),
    sent: 0,
    hopMs: 0,
    flushing: false,
    flushedMs: 0,
    joinMs: Number.POSITIVE_INFINITY,
  };
}

/** Keeps what comes from the predecessor, and passes on what has further to go. */
export function forward(node: Replica, traffic: Traffic, message: Requests): void {
  let news = false;
  for (const batch of message.batches) news = hold(node, traffic.store, batch) || news;
  if (!news) return;
  const successor = successorOf(node);
  const exits = message.batches[0].entry === successor;
  const own = node.nowMs >= traffic.joinMs ? join(node, traffic, message.load.bytes) : null;
  if (!exits && own === null) {
    node.send(successor, message, message.load);
    return;
  }
  const batches = message.batches.slice(exits ? 1 : 0);
  if (own !== null) batches.push(own);
  if (batches.length > 0) send(node, batches);
}

/** Flushes early, into a message of `bytes`, unless that leaves no room for a batch like its others. */
function join(node: Replica, traffic: Traffic, bytes: number): Batch | null {
  const roomBytes = messageBytes(node, traffic, JOINED_SLACK) - bytes;
  const from = Math.max(traffic.sent, leastPosition(node.tip.cursor, traffic.lanes));
  if (!isOpen(node, traffic) || node.waitingBytes(from) * traffic.lanes.length > roomBytes) return null;
  node.clearTimer(RingTimer.flush);
  noteFlush(node, traffic);
  return takeIn(node, traffic, Number.POSITIVE_INFINITY, false);
}

/** Sends batches of its own while its bottleneck is free, so traffic in transit goes first. */
export function sendOwn(node: Replica, traffic: Traffic): void {
  const { laneCount, epoch } = node;
  const laneBytes = Math.min(
    epoch.config.blockBytes / laneCount,
    messageBytes(node, traffic, FULL_SLACK) / traffic.lanes.length,
  );
  while (isOpen(node, traffic)) {
    // A busy CPU could put it off for ever, so one that has fallen behind the chain's mean lane takes its turn.
    const cpuLimits = traffic.sent >= node.tip.cursor.count && node.cpuMsPerByte > node.uplinkMsPerByte;
    const freeMs = Math.max(node.uplinkFreeMs, cpuLimits ? node.cpuFreeMs : 0);
    if (freeMs > node.nowMs && (traffic.flushing || node.waitingBytes(traffic.sent) >= laneBytes)) {
      node.setTimer(RingTimer.pace, freeMs);
      return;
    }
    let batch = takeIn(node, traffic, laneBytes, true);
    if (batch === null && traffic.flushing) {
      traffic.flushing = false;
      batch = takeIn(node, traffic, laneBytes, false);
    }
    if (batch === null) return;
    send(node, [batch]);
  }
}

function isOpen({ tip, epoch, laneCount }: Replica, { running, clients, lanes }: Traffic): boolean {
  // A block that ends the epoch also ends this ring.
  if (!running || (tip.next !== null && tip.next.id !== epoch.id)) return false;
  return maySend(clients, (WINDOW_BLOCKS * epoch.config.blockBytes * lanes.length) / laneCount);
}

/** The most that one message should carry. */
function messageBytes(
  { epoch: { config, members }, uplinkMsPerByte, cpuMsPerByte }: Replica,
  { hopMs }: Traffic,
  slack: number,
): number {
  const bytesPerMs = 1 / Math.max(uplinkMsPerByte, cpuMsPerByte);
  const slackMs = slack * Math.max(hopMs, config.blockIntervalMs / (2 * members.length));
  return Math.max(config.blockBytes / messagesPerBlock(members.length), slackMs * bytesPerMs);
}

function takeIn(node: Replica, traffic: Traffic, laneBytes: number, onlyFull: boolean): Batch | null {
  const from = Math.max(traffic.sent, leastPosition(node.tip.cursor, traffic.lanes));
  const batch = node.takeBatch(traffic.lanes, from, laneBytes, onlyFull);
  if (batch === null) return null;
  traffic.sent = batch.to;
  hold(node, traffic.store, batch);
  issue(node, traffic.clients, batch);
  return batch;
}

function send(node: Replica, batches: readonly Batch[]): void {
  const load = loadOf(batches);
  node.send(successorOf(node), { type: "requests", batches, load }, load);
}

export function flush(node: Replica, traffic: Traffic): void {
  noteFlush(node, traffic);
  traffic.flushing = true;
  sendOwn(node, traffic);
}

function noteFlush(node: Replica, traffic: Traffic): void {
  traffic.flushedMs = node.nowMs;
  traffic.joinMs = Number.POSITIVE_INFINITY;
}

/** Times the next flush for the first proposal after `signed` that it can reach. */
export function planFlush(node: Replica, traffic: Traffic, signed: Block): void {
  const { epoch, nowMs } = node;
  const { hopMs } = traffic;
  const size = epoch.members.length;
  const next = proposerOf(epoch, signed, 0);
  const periodMs = Math.max(epoch.config.blockIntervalMs, size * hopMs);
  const ackHops = size - 1 + ((hopsBetween(node, signed.proposer, next) + 1) % size);
  const proposalMs = Math.max(signed.builtMs + epoch.config.blockIntervalMs, signed.sentMs + ackHops * hopMs);
  let flushMs = proposalMs - hopsBetween(node, node.id, next) * hopMs * HOP_ALLOWANCE - MARGIN * periodMs;
  if (flushMs <= nowMs) {
    if (traffic.flushedMs <= flushMs - periodMs / 2) flush(node, traffic);
    flushMs += periodMs;
  }
  traffic.joinMs = flushMs - periodMs / 3;
  node.setTimer(RingTimer.flush, flushMs);
}

/** Under PBFT clients reach every replica, so what was on its way round is proposed from the pool. */
export function stop(node: Replica, traffic: Traffic): void {
  if (!traffic.running) return;
  traffic.running = false;
  traffic.sent = 0;
  traffic.clients.issued = [];
  node.clearTimer(RingTimer.client);
}
