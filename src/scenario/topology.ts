// A graph of links that the user gives.
import { InputError } from "../errors.js";
import type { Topology } from "./schema.js";

/** By node, its edges. */
export type Graph = readonly (readonly { readonly node: number; readonly latencyMs: number }[])[];

/** The edges that leave each node, and those that enter it. */
export function graphsOf({ edges, directed }: Topology, nodes: number): { outgoing: Graph; incoming: Graph } {
  const empty = (): Graph[number][number][][] => Array.from({ length: nodes }, () => []);
  const outgoing = empty();
  const incoming = directed ? empty() : outgoing;
  for (const { from, to, latencyMs } of edges) {
    outgoing[from].push({ node: to, latencyMs });
    incoming[to].push({ node: from, latencyMs });
  }
  return { outgoing, incoming };
}

/** The least delay from `start` to each node over the edges that are `usable`, and the node before it or -1 (Moore's method). */
export function shortestPaths(
  graph: Graph,
  start: number,
  usable?: (near: number, far: number) => boolean,
): { delayMs: number[]; previous: number[] } {
  const delayMs = graph.map(() => Number.POSITIVE_INFINITY);
  const previous = graph.map(() => -1);
  delayMs[start] = 0;
  const changed = new Set([start]);
  for (const near of changed) {
    changed.delete(near);
    for (const { node, latencyMs } of graph[near]) {
      if (delayMs[near] + latencyMs >= delayMs[node] || usable?.(near, node) === false) continue;
      delayMs[node] = delayMs[near] + latencyMs;
      previous[node] = near;
      changed.add(node);
    }
  }
  return { delayMs, previous };
}

/** A checked topology names every node. */
export const nodesOf = ({ edges }: Topology): number =>
  edges.reduce((count, { from, to }) => Math.max(count, from + 1, to + 1), 1);

/** Topologies are immutable, and most patches keep theirs. */
const tables = new WeakMap<Topology, Float64Array>();

/** Row by row, the latency of the edge between two nodes, or else of the shortest path. */
export function latenciesOf(topology: Topology): Float64Array {
  const known = tables.get(topology);
  if (known) return known;
  const nodes = nodesOf(topology);
  const { outgoing } = graphsOf(topology, nodes);
  const table = new Float64Array(nodes * nodes);
  for (const [from, edges] of outgoing.entries()) {
    table.set(shortestPaths(outgoing, from).delayMs, from * nodes);
    for (const { node, latencyMs } of edges) table[from * nodes + node] = latencyMs;
  }
  tables.set(topology, table);
  return table;
}

export function checkTopology(topology: Topology, nodes: number): void {
  const seen = new Set<string>();
  for (const [index, { from, to }] of topology.edges.entries()) {
    const refuse = (cause: string): never => {
      throw new InputError(`network.topology.edges[${index}]: ${cause}`);
    };
    const last = Math.max(from, to);
    if (last >= nodes) refuse(`there is no node ${last}. Allowed: 0 to ${nodes - 1}.`);
    if (from === to) refuse(`it joins node ${from} to itself`);
    const pair = topology.directed ? `from ${from} to ${to}` : `between ${Math.min(from, to)} and ${last}`;
    if (seen.has(pair)) refuse(`there is already an edge ${pair}`);
    seen.add(pair);
  }
  const { outgoing, incoming } = graphsOf(topology, nodes);
  for (const graph of [outgoing, incoming]) {
    const node = shortestPaths(graph, 0).delayMs.indexOf(Number.POSITIVE_INFINITY);
    if (node < 0) continue;
    const ends = graph === outgoing ? `0 to node ${node}` : `${node} to node 0`;
    throw new InputError(
      `network.topology: no path leads from node ${ends}. Add an edge; to cut nodes off, use faults.partition.`,
    );
  }
}
