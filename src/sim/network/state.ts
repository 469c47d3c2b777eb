import { createRandom, type Random } from "../kernel/random.js";
import type { Envelope, Slots } from "./envelope.js";
import type { Links } from "./links.js";
import type { Sender } from "./tcp/state.js";

/** Messages in flight. */
export interface Transport {
  links: Links;
  random: Random;
  slots: Slots;
  /** By host, once it has sent over TCP. */
  senders: (Sender | null)[];
  overlay: Overlay;
  messages: number;
  bytes: number;
}

export function createTransport(links: Links, seed: number): Transport {
  return {
    links,
    random: createRandom(seed, "network"),
    slots: { envelopes: [], free: [] },
    senders: [],
    overlay: { routes: new Map(), deadSinceMs: [], cutSinceMs: 0, parts: new Map() },
    messages: 0,
    bytes: 0,
  };
}

/** A copy that waits for its sender's uplink. */
export interface Unsent {
  readonly slot: number;
  readonly to: number;
  readonly startMs: number;
  /** From then until its first bit arrives. */
  readonly delayMs: number;
  readonly lost: boolean;
}

/** What nodes that pass messages on know and hold. */
export interface Overlay {
  /** By destination, each host's next hop under the present faults. */
  routes: Map<number, readonly number[]>;
  /** By host, since when it is down or silent; infinite if it is neither. Empty unless something asks. */
  deadSinceMs: number[];
  /** When the partitions last changed. */
  cutSinceMs: number;
  /** By host. */
  parts: Map<number, PartQueue>;
}

/** The parts that a host has yet to pass on. */
export interface PartQueue {
  copies: { readonly envelope: Envelope; readonly to: number; readonly readyMs: number }[];
  bytes: number;
  /** Whether an event for it is queued. */
  awake: boolean;
  /** By peer, when the last part will have left. Only datagrams without contention need it. */
  freeMs: Map<number, number>;
}
