// The clients of one entry replica, and their defence against an exit replica that answers late.
import { type Batch, holdsBatch } from "../../sim/ledger/batch.js";
import type { Epoch } from "../../sim/ledger/epoch.js";
import { stakeOf } from "../../sim/ledger/stake.js";
import { loadOf, type Reissue, type Replica, RingTimer, successorOf } from "./messages.js";

/** Tc is this many times the (2f + 1)th smallest reported time, so that missing one block does not set it off. */
const PATIENCE = 2;

interface Issued {
  readonly batch: Batch;
  readonly sentMs: number;
  /** When its timer was started. */
  timerMs: number;
  /** The timer runs for this many times Tc. It doubles with each reissue, lest a broken ring be flooded. */
  backoff: number;
  final: boolean;
  /** Whether it has gone round again, and so has another exit replica. */
  rerouted: boolean;
}

export interface Clients {
  tcMs: number;
  /** The unanswered batches, oldest first. */
  issued: Issued[];
  /** The replica's Δ: the longest that a batch took from entry to finality since the last report. */
  longestMs: number;
}

export function createClients({ epoch: { config } }: Replica): Clients {
  return { tcMs: PATIENCE * (config.blockIntervalMs + config.timeoutMs), issued: [], longestMs: 0 };
}

export function issue(node: Replica, clients: Clients, batch: Batch): void {
  const { nowMs } = node;
  clients.issued.push({ batch, sentMs: nowMs, timerMs: nowMs, backoff: 1, final: false, rerouted: false });
  if (clients.issued.length === 1) setClientTimer(node, clients);
}

/** Clients send no more while an answer is overdue, or while `windowBytes` are unanswered. */
export function maySend({ issued }: Clients, windowBytes: number): boolean {
  let bytes = 0;
  for (const { batch, final } of issued) {
    if (final) return false;
    bytes += batch.bytes;
  }
  return bytes < windowBytes;
}

/** Takes note of a new tip, and of the exit replica's answers for the requests before `position`. */
export function hearAnswers(node: Replica, clients: Clients, position: number): void {
  const { issued } = clients;
  let kept = 0;
  for (const request of issued) {
    if (!request.final && holdsBatch(node.tip.cursor, request.batch)) {
      request.final = true;
      clients.longestMs = Math.max(clients.longestMs, node.nowMs - request.sentMs);
    }
    if (!request.final || !(request.rerouted || request.batch.to <= position)) issued[kept++] = request;
  }
  while (issued.length > kept) issued.pop();
  setClientTimer(node, clients);
}

function setClientTimer(node: Replica, { issued, tcMs }: Clients): void {
  let earliestMs = Number.POSITIVE_INFINITY;
  for (const { timerMs, backoff } of issued) earliestMs = Math.min(earliestMs, timerMs + backoff * tcMs);
  node.setTimer(RingTimer.client, earliestMs);
}

/** Tc has run out: the requests enter again through the next replica, which makes this one their exit. */
export function reissue(node: Replica, clients: Clients): void {
  const batches: Batch[] = [];
  for (const request of clients.issued) {
    if (request.timerMs + request.backoff * clients.tcMs > node.nowMs) continue;
    request.timerMs = node.uplinkFreeMs;
    request.backoff *= 2;
    batches.push(request.batch);
  }
  const load = loadOf(batches);
  node.send(
    successorOf(node),
    { type: "reissue", entry: node.id, issuedMs: node.nowMs, batches, load },
    load,
  );
  setClientTimer(node, clients);
}

export function onReissueBack(node: Replica, clients: Clients, { batches }: Reissue): void {
  for (const request of clients.issued) {
    if (batches.some(({ to }) => to === request.batch.to)) request.rerouted = true;
  }
  hearAnswers(node, clients, 0);
}

/** A replica's answer to the clients' call for statistics. An idle one reports what it expects. */
export function reportMs(node: Replica, clients: Clients, expectedMs: number): number {
  const timeMs = Math.max(clients.longestMs, expectedMs);
  clients.longestMs = 0;
  // A replica that answers late would like the clients to wait for ever.
  return node.behaviour === "discriminate" ? Number.MAX_VALUE : timeMs;
}

/** With at most f liars, the (2f + 1)th smallest time lies between two honest ones. `first` gave the first time. */
export function renewedTcMs(epoch: Epoch, first: number, timesMs: readonly number[]): number {
  const { members, seats, faultyStake } = epoch;
  const order = [...timesMs.keys()].sort((a, b) => timesMs[a] - timesMs[b]);
  let rank = -1;
  for (let passed = 0; passed <= 2 * faultyStake; )
    passed += stakeOf(epoch, members[(seats[first] + order[++rank]) % members.length]);
  return Math.max(1, PATIENCE * timesMs[order[rank]]);
}
