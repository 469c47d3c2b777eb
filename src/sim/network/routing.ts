// Over a topology, a message to one node goes hop by hop along the path of least latency.
import { shortestPaths } from "../../scenario/topology.js";
import type { State } from "../state.js";
import type { Tracer } from "../trace.js";
import { carrier, type Journey, readdress } from "./envelope.js";
import { carries } from "./links.js";
import { isAlive } from "./reach.js";
import { transmit } from "./transport.js";

/** Sends the message of a journey one hop further. */
export function forward(
  state: State,
  host: number,
  journey: Journey,
  departMs: number,
  tracer: Tracer | null,
): void {
  const { whole, to } = journey;
  const next = nextHop(state, host, to);
  const envelope = next === to ? readdress(whole) : carrier(journey, whole.bytes, state.replicas.length);
  transmit(state, host, envelope, [next], 0, departMs, tracer);
}

export function nextHop(state: State, host: number, to: number): number {
  const { links, overlay } = state.transport;
  if (links.topology === null) return to;
  let hops = overlay.routes.get(to);
  if (hops === undefined) {
    const { incoming } = links.topology;
    const open = shortestPaths(incoming, to, (near, far) => isAlive(state, far) && carries(links, far, near));
    // With no way round a fault, a message goes the usual way until it meets it.
    const usual = shortestPaths(incoming, to);
    hops = Object.freeze(open.previous.map((next, from) => (next >= 0 ? next : usual.previous[from])));
    overlay.routes.set(to, hops);
  }
  return hops[host] >= 0 ? hops[host] : to;
}
