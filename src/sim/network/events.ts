import { Kind } from "../kernel/events.js";
import type { State } from "../state.js";
import type { Tracer } from "../trace.js";
import { onUplink } from "./backlog.js";
import { sendParts } from "./parts.js";
import { onComplete, onFlight } from "./tcp/flight.js";
import { onConnection, onSender } from "./tcp/sender.js";

/** Handles the events that concern the links alone. */
export function onLinkEvent(
  state: State,
  kind: number,
  host: number,
  detail: number,
  tracer: Tracer | null,
): void {
  if (kind === Kind.flight) onFlight(state, host, detail);
  else if (kind === Kind.complete) onComplete(state, host, detail);
  else if (kind === Kind.connection) onConnection(state, host, detail);
  else if (kind === Kind.sender) onSender(state, host);
  else if (kind === Kind.parts) sendParts(state, host, tracer);
  else onUplink(state, host);
}
