// Who can talk to whom under the present faults.
import { shortestPaths } from "../../scenario/topology.js";
import type { State } from "../state.js";
import { carries, type Links } from "./links.js";

const ALIVE = Number.POSITIVE_INFINITY;

/** Call it after any change of conditions, with the nodes that are down. */
export function noteFaults({ transport, replicas, nowMs }: State, down: ReadonlySet<number>): void {
  const { links, overlay } = transport;
  overlay.routes.clear();
  const asked = links.topology !== null || Number.isFinite(links.replaceAfterMs);
  overlay.deadSinceMs = (asked ? replicas : []).map(({ id, behaviour }, host) =>
    down.has(id) || behaviour === "silent" ? Math.min(nowMs, overlay.deadSinceMs[host] ?? ALIVE) : ALIVE,
  );
}

export const isAlive = ({ transport }: State, host: number): boolean =>
  transport.overlay.deadSinceMs[host] === ALIVE;

type Weigh = (node: number) => number;

/** Those of `nodes` that are outside the heaviest set whose members can all talk to each other. */
export function cutOffNodes(state: State, nodes: readonly number[], weigh: Weigh): number[] {
  const { links } = state.transport;
  if (links.topology !== null) return strandedNodes(state, nodes, weigh);
  const side = largestGroup(nodes, links.groupOf, weigh);
  const isOnSide = (node: number): boolean => links.groupOf[node] === side;
  if (links.blocked === null) return nodes.filter((node) => !isOnSide(node));
  // A node that is down counts as faulty already, and its links as no further fault.
  const blamed = blamedNodes(
    links,
    nodes.filter((node) => isOnSide(node) && state.replicas[node].up),
    weigh,
  );
  return nodes.filter((node) => !isOnSide(node) || blamed.includes(node));
}

function largestGroup(nodes: readonly number[], groupOf: Int32Array, weigh: Weigh): number {
  const sizes: number[] = [];
  let largest = groupOf[nodes[0]];
  for (const node of nodes) {
    const group = groupOf[node];
    sizes[group] = (sizes[group] ?? 0) + weigh(node);
    if (sizes[group] > sizes[largest]) largest = group;
  }
  return largest;
}

/** Blames each broken link on one of its ends, taking first the node that has the most for its weight. */
function blamedNodes(links: Links, nodes: readonly number[], weigh: Weigh): number[] {
  const broken = (a: number, b: number): boolean => !(carries(links, a, b) && carries(links, b, a));
  const counts = nodes.map((a) => nodes.filter((b) => broken(a, b)).length);
  const blamed: number[] = [];
  while (counts.some((count) => count > 0)) {
    const scores = counts.map((count, index) => (count > 0 ? count / weigh(nodes[index]) : 0));
    const worst = scores.lastIndexOf(Math.max(...scores));
    blamed.push(nodes[worst]);
    for (const [index, node] of nodes.entries()) if (broken(node, nodes[worst])) counts[index]--;
    counts[worst] = 0;
  }
  return blamed;
}

/** The live nodes outside the largest strongly connected part of a topology. */
function strandedNodes(state: State, nodes: readonly number[], weigh: Weigh): number[] {
  const { links } = state.transport;
  const { outgoing, incoming } = links.topology as NonNullable<Links["topology"]>;
  const live = nodes.filter((node) => isAlive(state, node));
  let largest = new Set<number>();
  const weightOf = (some: Iterable<number>): number => [...some].reduce((sum, node) => sum + weigh(node), 0);
  for (let left = live; weightOf(left) > weightOf(largest); ) {
    const out = shortestPaths(
      outgoing,
      left[0],
      (near, far) => isAlive(state, far) && carries(links, near, far),
    );
    const back = shortestPaths(
      incoming,
      left[0],
      (near, far) => isAlive(state, far) && carries(links, far, near),
    );
    const part = new Set(left.filter((node) => Number.isFinite(out.delayMs[node] + back.delayMs[node])));
    if (weightOf(part) > weightOf(largest)) largest = part;
    left = left.filter((node) => !part.has(node));
  }
  return live.filter((node) => !largest.has(node));
}
