import { createRandom, type Random } from "../kernel/random.js";
import type { Slots } from "./envelope.js";
import type { Links } from "./links.js";
import type { Sender } from "./tcp/state.js";

/** Messages in flight. */
export interface Transport {
  links: Links;
  random: Random;
  slots: Slots;
  /** By host, once it has sent over TCP. */
  senders: (Sender | null)[];
  messages: number;
  bytes: number;
}

export function createTransport(links: Links, seed: number): Transport {
  return {
    links,
    random: createRandom(seed, "network"),
    slots: { envelopes: [], free: [] },
    senders: [],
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
