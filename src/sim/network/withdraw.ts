import type { State } from "../state.js";
import { withdrawUnsent } from "./backlog.js";
import type { Envelope } from "./envelope.js";
import { withdrawParts } from "./parts.js";
import { disconnect, withdrawWritten } from "./tcp/sender.js";

/** Drops the `dead` messages that wait for longer than a timeout to leave the host. */
export function withdraw(state: State, host: number, dead: (envelope: Envelope) => boolean): void {
  const beforeMs = state.nowMs - state.replicas[host].epoch.config.timeoutMs;
  withdrawUnsent(state, host, dead);
  withdrawWritten(state, host, dead, beforeMs);
  withdrawParts(state, host, (envelope, readyMs) => readyMs < beforeMs && dead(envelope));
}

/** A crash loses what the host's connections and its gossip held. */
export function loseQueued(state: State, host: number): void {
  disconnect(state, host);
  withdrawParts(state, host, () => true);
}
