import fc from "fast-check";
import { expect, test } from "vitest";
import { type Protocol, registerProtocol, Simulation } from "#src/index";
import { neighbourGraph } from "#src/sim/network/neighbours";

const range = (count: number): number[] => [...Array(count).keys()];

function reachable(graph: number[][], from: number, without = -1): Set<number> {
  const seen = new Set([from]);
  for (const node of seen) for (const next of graph[node]) if (next !== without) seen.add(next);
  return seen;
}

test("the graph is mutual, has the fanout, and stays connected without any one node", () => {
  const members = fc.uniqueArray(fc.nat(80), { minLength: 3, maxLength: 60, size: "max" });
  const property = fc.property(members, fc.integer({ min: 2, max: 8 }), fc.nat(), (nodes, fanout, seed) => {
    const graph = neighbourGraph(nodes, fanout, seed);
    for (const node of nodes) {
      const around = graph[node];
      expect(new Set([node, ...around]).size).toBe(around.length + 1);
      expect(around.length).toBeGreaterThanOrEqual(Math.min(fanout, nodes.length - 1));
      expect(around.length).toBeLessThanOrEqual(fanout + 2);
      expect(around.every((other) => graph[other].includes(node))).toBe(true);
    }
    expect(reachable(graph, nodes[0]).size).toBe(nodes.length);
    expect(reachable(graph, nodes[0], nodes[1]).size).toBe(nodes.length - 1);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("the seed decides the graph", () => {
  expect(neighbourGraph(range(20), 3, 7)).toEqual(neighbourGraph(range(20), 3, 7));
  expect(neighbourGraph(range(20), 3, 7)).not.toEqual(neighbourGraph(range(20), 3, 8));
});

/** Node 0 broadcasts once, and every delivery is noted. */
let heard: { node: number; from: number; atMs: number }[] = [];
const shout: Protocol = {
  name: "shout",
  description: "",
  create: () => null,
  start: (node) => node.id === 0 && node.broadcast({ type: "shout" }),
  onMessage: (node, _state, from) => heard.push({ node: node.id, from, atMs: node.nowMs }),
  onTimer() {},
  resume() {},
};
registerProtocol(shout);

test.each([true, false])(
  "with contention %s, a broadcast floods the edges and reaches each node once",
  (contention) => {
    heard = [];
    const [nodes, fanout, seed] = [20, 3, 5];
    const copies: [number, number][] = [];
    const simulation = new Simulation(
      {
        nodes,
        consensus: { protocol: "shout" },
        network: { latencyMs: 10, jitter: 0, bandwidthMbps: 1e9, contention, gossip: { fanout } },
        execution: { validateMessageMs: 0 },
      },
      seed,
      { trace: (event) => event.event === "message" && copies.push([event.from, event.to]) },
    );
    simulation.runUntil(1000);

    const graph = neighbourGraph(range(nodes), fanout, seed);
    expect(copies.every(([from, to]) => graph[from].includes(to))).toBe(true);
    // Each node passes it on once, to all neighbours but the one that it came from.
    expect(copies.length).toBe(graph.flat().length - (nodes - 1));
    expect(simulation.summary().messages).toBe(copies.length);

    const hops = new Map([[0, 0]]);
    for (const [node, count] of hops)
      for (const next of graph[node]) if (!hops.has(next)) hops.set(next, count + 1);
    expect(heard.toSorted((a, b) => a.node - b.node)).toEqual(
      range(nodes).map((node) => ({
        node,
        from: 0,
        atMs: expect.closeTo(10 * (hops.get(node) as number), 3),
      })),
    );
  },
);

test("gossip spares a leader's uplink, and costs hops where bandwidth is ample", () => {
  const run = (bandwidthMbps: number, fanout?: number) =>
    new Simulation({
      nodes: 25,
      durationSeconds: 20,
      consensus: { protocol: "hotstuff", timeoutMs: 30_000, blockBytes: 500_000 },
      network: { bandwidthMbps, gossip: fanout ? { fanout } : null },
      workload: { tps: 2000 },
    }).run().commitMs.first;
  expect(run(50, 4)).toBeLessThan(run(50));
  expect(run(10_000, 4)).toBeGreaterThan(run(10_000));
});
