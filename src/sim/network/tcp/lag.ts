// What waits for a window does not show on the uplink, but a sender sees it in its sockets. Over a topology it
// sees only the first hop.
import type { State } from "../../state.js";
import { nextHop } from "../routing.js";
import { rttOf } from "./flight.js";

/** Whether what `host` has written towards `node` has waited `waitMs` to leave, or will at the present window. */
export function lagsTowards(state: State, host: number, node: number, waitMs: number): boolean {
  const { senders, links } = state.transport;
  const sender = senders[host];
  if (!sender?.waiting) return false;
  const { connections } = sender;
  const to = nextHop(state, host, node);
  for (let key = to; key < connections.length; key += state.replicas.length) {
    const connection = connections[key];
    if (!connection?.waiting.length) continue;
    const { waiting, waitingBytes, sentBytes, window } = connection;
    const roundTrips = (waitingBytes - sentBytes) / Math.min(window.bytes, links.maxWindowBytes);
    if (Math.max(state.nowMs - waiting[0].sinceMs, roundTrips * rttOf(links, connection)) >= waitMs)
      return true;
  }
  return false;
}
