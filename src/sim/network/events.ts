import { Kind } from "../kernel/events.js";
import type { State } from "../state.js";
import { onUplink } from "./backlog.js";
import { onComplete, onFlight } from "./tcp/flight.js";
import { onConnection, onSender } from "./tcp/sender.js";

/** Handles the events that concern the links alone. */
export function onLinkEvent(state: State, kind: number, host: number, detail: number): void {
  if (kind === Kind.flight) onFlight(state, host, detail);
  else if (kind === Kind.complete) onComplete(state, host, detail);
  else if (kind === Kind.connection) onConnection(state, host, detail);
  else if (kind === Kind.sender) onSender(state, host);
  else onUplink(state, host);
}
