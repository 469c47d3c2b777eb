// Copies that must wait longer than a timeout for the uplink. They stay with their sender until their turn, so that
// it can withdraw those of a round that it has given up.

import { eventFor, Kind } from "../kernel/events.js";
import { schedule } from "../kernel/queue.js";
import type { State } from "../state.js";
import { collect, type Envelope } from "./envelope.js";
import type { Unsent } from "./state.js";

export function defer(state: State, host: number, copy: Unsent): void {
  if (state.replicas[host].unsent.push(copy) === 1)
    schedule(state.queue, copy.startMs, eventFor(Kind.uplink, host), 0);
}

/** Puts the copies whose turn has come on the wire. */
export function onUplink(state: State, host: number): void {
  const { queue, nowMs, transport } = state;
  const { unsent } = state.replicas[host];
  let due = 0;
  for (; due < unsent.length && unsent[due].startMs <= nowMs; due++) {
    const { slot, to, delayMs, lost } = unsent[due];
    count(state, host, transport.slots.envelopes[slot] as Envelope);
    if (lost) collect(transport.slots, slot);
    else schedule(queue, nowMs + delayMs, eventFor(Kind.arrive, to), slot);
  }
  unsent.splice(0, due);
  // With none due, this is the event of a copy that was withdrawn, and the next has its own.
  if (due > 0 && unsent.length > 0) schedule(queue, unsent[0].startMs, eventFor(Kind.uplink, host), 0);
}

function count({ transport, replicas }: State, host: number, { bytes, uploadMs }: Envelope): void {
  replicas[host].uplinkBusyMs += uploadMs;
  transport.messages++;
  transport.bytes += bytes;
}

/** Drops the waiting copies that are `dead`, and moves the rest up. */
export function withdrawUnsent(state: State, host: number, dead: (envelope: Envelope) => boolean): void {
  const replica = state.replicas[host];
  const { slots } = state.transport;
  const { unsent } = replica;
  if (!unsent.some(({ slot }) => dead(slots.envelopes[slot] as Envelope))) return;
  replica.uplinkFreeMs = unsent[0].startMs;
  replica.unsent = [];
  for (const copy of unsent) {
    const envelope = slots.envelopes[copy.slot] as Envelope;
    if (dead(envelope)) {
      collect(slots, copy.slot);
    } else {
      defer(state, host, { ...copy, startMs: replica.uplinkFreeMs });
      replica.uplinkFreeMs += envelope.uploadMs;
    }
  }
}
