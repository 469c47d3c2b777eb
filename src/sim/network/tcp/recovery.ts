// What a connection does about lost segments, and when it gives up.
import type { State } from "../../state.js";
import { collect, type Envelope } from "../envelope.js";
import { drawDelayMs } from "../links.js";
import { complete, drawLosses, isOpen, MIN_RTO_MS, notice, rttOf } from "./flight.js";
import type { Connection, Hole, Sender } from "./state.js";
import { addFlight, createWindow, reduce, SEGMENT_BYTES } from "./window.js";

/** Linux's TCP_RTO_MAX, and the time that its `tcp_retries2` of 15 stands for. */
const MAX_RTO_MS = 120_000;
const GIVE_UP_MS = 924_600;

/** Nothing new leaves while the connection waits for a timeout to be answered. */
export function isStalled({ holes }: Connection): boolean {
  return holes.length > 0 && holes.some(({ timeouts, segments }) => timeouts > 0 || segments === 0);
}

/** Starts to probe a path that is closed. */
export function stall({ transport, nowMs }: State, connection: Connection): void {
  const dueMs = nowMs + rttOf(transport.links, connection) + MIN_RTO_MS;
  connection.holes.push({ segments: 0, sinceMs: nowMs, dueMs, noticed: false, timeouts: 0, behind: [] });
}

/** Sends again what is due. */
export function retransmit(state: State, connection: Connection): void {
  const { holes } = connection;
  for (let index = 0; index < holes.length; index++) {
    const hole = holes[index];
    if (hole.dueMs > state.nowMs) continue;
    if (!hole.noticed && state.nowMs - hole.sinceMs >= GIVE_UP_MS) {
      reset(state, connection);
    } else if (fills(state, connection, hole)) {
      holes.splice(index--, 1);
      const { links, random } = state.transport;
      const atMs = state.nowMs + drawDelayMs(links, random, connection.from, connection.to);
      for (const slot of hole.behind) {
        if (index >= 0) holes[index].behind.push(slot);
        else complete(state, connection, slot, atMs);
      }
    }
  }
}

function fills(state: State, connection: Connection, hole: Hole): boolean {
  const { transport, nowMs } = state;
  const { links } = transport;
  const rttMs = rttOf(links, connection);
  const timedOut = !hole.noticed;
  reduce(connection.window, nowMs, hole.sinceMs, timedOut, links.cubic);
  if (timedOut) hole.timeouts++;
  if (isOpen(links, connection)) {
    const sent = hole.segments;
    if (sent === 0) return true;
    const replica = state.replicas[connection.from];
    const uploadMs = sent * SEGMENT_BYTES * links.upMsPerByte[connection.from];
    replica.uplinkBusyMs += uploadMs;
    if (links.contention) replica.uplinkFreeMs = Math.max(nowMs, replica.uplinkFreeMs) + uploadMs;
    hole.segments = drawLosses(state, sent).segments;
    if (hole.segments < sent) {
      if (timedOut) addFlight(connection.window, nowMs, SEGMENT_BYTES, nowMs + rttMs, rttMs);
      hole.timeouts = 0;
      hole.dueMs = Number.POSITIVE_INFINITY;
      notice(connection, nowMs + rttMs);
      return hole.segments === 0;
    }
  }
  hole.noticed = false;
  hole.dueMs = nowMs + Math.min(MAX_RTO_MS, (rttMs + MIN_RTO_MS) * 2 ** hole.timeouts);
  return false;
}

/** Ends a connection, and loses what it held. The next message opens a new one. */
export function reset(state: State, connection: Connection): void {
  for (const { behind } of connection.holes) for (const slot of behind) collect(state.transport.slots, slot);
  connection.holes.length = 0;
  connection.sentBytes = 0;
  connection.quietUntilMs = 0;
  connection.quietBytes = 0;
  connection.window = createWindow();
  discard(state, connection, () => true);
}

/** Drops the waiting messages that are `dead` and of which nothing has left. */
export function discard(
  { transport }: State,
  connection: Connection,
  dead: (envelope: Envelope, sinceMs: number) => boolean,
): void {
  const { slots, senders } = transport;
  connection.waiting = connection.waiting.filter(({ slot, sinceMs }, index) => {
    const envelope = slots.envelopes[slot] as Envelope;
    if ((index === 0 && connection.sentBytes > 0) || !dead(envelope, sinceMs)) return true;
    connection.waitingBytes -= envelope.bytes;
    (senders[connection.from] as Sender).waiting--;
    collect(slots, slot);
    return false;
  });
}
