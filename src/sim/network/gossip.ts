import { createRandom, shuffled } from "../kernel/random.js";
import type { Epoch } from "../ledger/epoch.js";
import type { State } from "../state.js";
import type { Tracer } from "../trace.js";
import { type Envelope, readdress } from "./envelope.js";
import { transmit } from "./transport.js";

/**
 * The neighbours of each member, by node id. A random cycle through all members makes the graph
 * connected; random chords then give each member `fanout` neighbours, or one or two more.
 */
export function neighbourGraph(members: readonly number[], fanout: number, seed: number): number[][] {
  const random = createRandom(seed, "gossip");
  const graph: number[][] = [];
  for (const node of members) graph[node] = [];
  const link = (a: number, b: number): void => {
    if (a === b || graph[a].includes(b)) return;
    graph[a].push(b);
    graph[b].push(a);
  };
  if (fanout >= members.length - 1) {
    for (const node of members) graph[node] = members.filter((other) => other !== node);
    return graph;
  }

  const cycle = shuffled(random, members);
  for (const [index, node] of cycle.entries()) link(node, cycle[(index + 1) % cycle.length]);
  for (let degree = 3; degree <= fanout; degree++) {
    const order = shuffled(random, members);
    for (const node of order) {
      if (graph[node].length >= degree) continue;
      const strangers = (other: number): boolean => other !== node && !graph[node].includes(other);
      const partner =
        order.find((other) => graph[other].length < degree && strangers(other)) ??
        order.find((other) => graph[other].length === degree && strangers(other)) ??
        order.find(strangers);
      link(node, partner ?? node);
    }
  }
  return graph;
}

/** Graphs follow from the seed, the members and the fanout, so they are a cache and not state. */
const graphs = new WeakMap<readonly number[], { fanout: number; hosts: number[][] }>();

function neighbourHosts(state: State, epoch: Epoch, fanout: number): number[][] {
  let graph = graphs.get(epoch.members);
  if (graph?.fanout !== fanout) {
    const nodes = neighbourGraph(epoch.members, fanout, state.seed);
    graph = { fanout, hosts: nodes.map((around) => around.flatMap((node) => state.hosts.of[node])) };
    graphs.set(epoch.members, graph);
  }
  return graph.hosts;
}

/** Passes a broadcast on to the host's neighbours. The host cannot know which of them have it already. */
export function flood(
  state: State,
  host: number,
  envelope: Envelope,
  departMs: number,
  tracer: Tracer | null,
): void {
  const epoch = envelope.epoch as Epoch;
  const { fanout } = state.transport.links;
  if (fanout === 0) return;
  const around = neighbourHosts(state, epoch, fanout)[state.hosts.identities[host]];
  const recipients = around.filter((to) => to !== envelope.from && to !== envelope.relay);
  const passed = readdress(envelope);
  passed.relay = host;
  transmit(state, host, passed, recipients, 0, departMs, tracer);
}
