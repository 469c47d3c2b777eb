// A large broadcast in parts, as in CometBFT: a node passes each on before it has the rest.
import { eventFor, Kind } from "../kernel/events.js";
import { schedule } from "../kernel/queue.js";
import type { Epoch } from "../ledger/epoch.js";
import type { State } from "../state.js";
import type { Tracer } from "../trace.js";
import { carrier, type Envelope, type Journey, readdress, store } from "./envelope.js";
import { meanDelayMs, reaches } from "./links.js";
import type { PartQueue } from "./state.js";
import { BUFFER_MS, transmit, uplinkFreeMs } from "./transport.js";

type Part = NonNullable<Journey["part"]>;

/** As many as CometBFT's largest block has. A message that would need more gets larger parts. */
const MAX_PARTS = 1601;

export function splitIntoParts(state: State, host: number, envelope: Envelope, epoch: Epoch): Envelope[] {
  const hosts = state.replicas.length;
  const count = Math.min(MAX_PARTS, Math.ceil(envelope.bytes / state.transport.links.partBytes));
  const bytes = envelope.bytes / count + state.conditions.network.messageBytes;
  const whole = readdress(envelope);
  const missing = new Uint16Array(hosts).fill(count);
  return Array.from({ length: count }, () => {
    const heldSinceMs = new Float64Array(hosts).fill(Number.POSITIVE_INFINITY);
    const part = carrier({ whole, to: -1, epoch, part: { missing, heldSinceMs } }, bytes, hosts);
    (part.reached as Uint8Array)[host] = 1;
    return part;
  });
}

/** Notes a new part, and returns whether it was the last. */
export function assemble({ nowMs }: State, host: number, { missing, heldSinceMs }: Part): boolean {
  heldSinceMs[host] = nowMs;
  return --missing[host] === 0;
}

/** Gives the host's CPU a message of which it has every part. */
export function takeWhole({ queue, transport, replicas, nowMs }: State, host: number, whole: Envelope): void {
  const envelope = readdress(whole);
  envelope.inFlight = 1;
  const slot = store(transport.slots, envelope);
  if (transport.links.contention || replicas[host].hardware !== null)
    schedule(queue, nowMs, eventFor(Kind.downloaded, host), slot);
  else schedule(queue, nowMs + envelope.cpuMs, eventFor(Kind.deliver, host), slot);
}

/** Queues each part for each peer. Peers start at different parts, so that they can serve each other. */
export function offerParts(
  state: State,
  host: number,
  parts: readonly Envelope[],
  peers: readonly number[],
  readyMs: number,
  tracer: Tracer | null,
): void {
  const { links, overlay } = state.transport;
  const queue: PartQueue = overlay.parts.get(host) ?? {
    copies: [],
    bytes: 0,
    awake: false,
    freeMs: new Map(),
  };
  overlay.parts.set(host, queue);
  if (queue.bytes * links.upMsPerByte[host] > BUFFER_MS) return;
  for (let turn = 0; turn < parts.length; turn++) {
    for (const [index, to] of peers.entries()) {
      const envelope = parts[(turn + Math.floor((index * parts.length) / peers.length)) % parts.length];
      queue.copies.push({ envelope, to, readyMs });
      queue.bytes += envelope.bytes;
    }
  }
  if (!queue.awake) sendParts(state, host, tracer);
}

/** Sends parts while the uplink is free, so that the choice of each rests on the latest news of the peer. */
export function sendParts(state: State, host: number, tracer: Tracer | null): void {
  const { links, overlay } = state.transport;
  const queue = overlay.parts.get(host) as PartQueue;
  // After a wait it is the next part's turn, even if other messages have queued meanwhile.
  let hasTurn = queue.awake;
  queue.awake = false;
  while (queue.copies.length > 0) {
    const { envelope, to, readyMs } = queue.copies[0];
    const atMs = Math.max(readyMs, links.contention && !hasTurn ? uplinkFreeMs(state, host) : 0);
    if (atMs > state.nowMs) {
      queue.awake = true;
      schedule(state.queue, atMs, eventFor(Kind.parts, host), 0);
      return;
    }
    queue.copies.shift();
    queue.bytes -= envelope.bytes;
    if (isKnownToHold(state, host, to, envelope)) continue;
    hasTurn = false;
    const copy = readdress(envelope);
    copy.relay = host;
    const departMs = links.contention || links.tcp ? state.nowMs : pace(state, queue, host, to, copy.bytes);
    if (departMs - state.nowMs <= BUFFER_MS) transmit(state, host, copy, [to], 0, departMs, tracer);
  }
  queue.bytes = 0;
}

/** A node tells its neighbours of each part that it gets. */
function isKnownToHold(
  { transport: { links }, nowMs }: State,
  host: number,
  peer: number,
  { journey }: Envelope,
): boolean {
  const { heldSinceMs } = (journey as Journey).part as Part;
  return heldSinceMs[peer] + meanDelayMs(links, peer, host) <= nowMs && reaches(links, peer, host);
}

/** Parts to one peer leave in turn; side by side, a block would take no longer than one part. */
function pace(
  { transport: { links }, nowMs }: State,
  { freeMs }: PartQueue,
  host: number,
  to: number,
  bytes: number,
): number {
  const departMs = Math.max(nowMs, freeMs.get(to) ?? 0);
  const msPerByte = Math.max(links.upMsPerByte[host], links.downMsPerByte[to]);
  if (departMs - nowMs <= BUFFER_MS) freeMs.set(to, departMs + bytes * msPerByte);
  return departMs;
}

/** How long the host's waiting parts will take to leave. */
export function waitingPartsMs({ transport: { links, overlay } }: State, host: number): number {
  return overlay.parts.size === 0 ? 0 : (overlay.parts.get(host)?.bytes ?? 0) * links.upMsPerByte[host];
}

/** Drops the host's waiting parts that are `dead`. */
export function withdrawParts(
  state: State,
  host: number,
  dead: (envelope: Envelope, readyMs: number) => boolean,
): void {
  const queue = state.transport.overlay.parts.get(host);
  if (queue === undefined) return;
  queue.copies = queue.copies.filter(({ envelope, readyMs }) => !dead(envelope, readyMs));
  queue.bytes = queue.copies.reduce((sum, { envelope }) => sum + envelope.bytes, 0);
}
