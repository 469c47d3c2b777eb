import { describe, expect, test } from "vitest";
import { Simulation } from "#src/index";
import { error, ideal, run } from "../ideal.js";
import { post, timesOf } from "./post.js";

const graph = (edges: number[][], directed = false) => ({
  directed,
  edges: edges.map(([from, to, latencyMs]) => ({ from, to, latencyMs })),
});

/** From 0 to 3: 30 ms through 1, 70 through 2, and 100 directly. */
const DIAMOND = graph([
  [0, 1, 10],
  [1, 3, 20],
  [0, 2, 30],
  [2, 3, 40],
  [0, 3, 100],
]);

describe.each([
  ["datagram", true],
  ["datagram", false],
  ["tcp", true],
  ["tcp", false],
])("over %s with contention %s", (transport, contention) => {
  const over = (topology, rest = {}, network = {}) => ({
    nodes: 4,
    ...rest,
    network: { topology, transport, contention, ...network },
  });

  test("a broadcast reaches each node once, by its shortest path", () => {
    const { receipts, simulation } = post([{}], over(DIAMOND));
    expect(receipts.map(({ node, atMs }) => [node, Math.round(atMs)]).sort()).toEqual([
      [1, 10],
      [2, 30],
      [3, 30],
    ]);
    // Node 0 sends three, and each other node to all but node 0 and the one that it heard from.
    expect(simulation.summary().messages).toBe(3 + 1 + 1 + 1);
  });

  test("a message to one node reaches no other, and goes round what is dead or cut", () => {
    const ms = (faults) => timesOf([{ to: 3 }], over(DIAMOND, { faults }));
    expect(ms({})).toEqual([30]);
    expect(ms({ crashed: [1] })).toEqual([70]);
    expect(ms({ oneWay: [{ from: [1], to: [3] }] })).toEqual([70]);
    expect(ms({ crashed: [1], byzantine: [{ node: 2, behaviour: "silent" }] })).toEqual([100]);
    expect(ms({ partition: [[3]] })).toEqual([]);
    const timeline = [{ atSeconds: 1, faults: { crashed: [1] } }];
    expect(timesOf([{ to: 3 }, { atMs: 2000, to: 3 }], over(DIAMOND, { timeline }))).toEqual([30, 2070]);
  });

  test("each relay downloads a message before it sends it on", () => {
    // 1,250 bytes take 10 ms at 1 Mbit/s.
    expect(timesOf([{ to: 3, bytes: 1250 }], over(DIAMOND, {}, { bandwidthMbps: 1 }))).toEqual([30 + 2 * 10]);
  });

  test("a directed edge carries nothing back", () => {
    const ring = graph(
      [
        [0, 1, 10],
        [1, 2, 10],
        [2, 3, 10],
        [3, 0, 10],
      ],
      true,
    );
    expect(timesOf([{ to: 1 }, { from: 1, to: 0 }], over(ring, {}, { latencyScale: 2 }))).toEqual([20, 60]);
  });
});

test("a broadcast that waits for a sending loop still floods", () => {
  const line = graph([0, 1, 2].map((from) => [from, from + 1, 10]));
  const { simulation } = post([{}], { nodes: 4, network: { topology: line, polling: { sleepMs: 5 } } });
  expect(simulation.summary().messages).toBe(3);
});

const STAR = graph([1, 2, 3, 4].map((leaf) => [0, leaf, 25]));

test("four nodes round a hub that does not vote commit in three times two edges", () => {
  const { commitMs } = run(ideal({ nodes: 5, absent: [0], network: { topology: STAR } }));
  expect(error(commitMs.mean, 3 * 50)).toBeLessThan(0.01);
});

test("a crashed hub halts the chain, and the view counts the nodes that it cuts off", () => {
  const simulation = new Simulation({
    nodes: 5,
    durationSeconds: 20,
    network: { topology: STAR },
    faults: { crashed: [0] },
  });
  expect(simulation.run().blocks).toBe(0);
  expect(simulation.view().truth.cutOff).toEqual([2, 3, 4]);
});

test.each([
  [graph([[0, 1, 5]]), "network.topology: no path leads from node 0 to node 2"],
  [
    graph(
      [
        [0, 1, 5],
        [1, 2, 5],
      ],
      true,
    ),
    "no path leads from node 1 to node 0",
  ],
  [graph([[0, 3, 5]]), "network.topology.edges[0]: there is no node 3"],
  [graph([[1, 1, 5]]), "joins node 1 to itself"],
  [
    graph([
      [0, 1, 5],
      [1, 0, 6],
    ]),
    "edges[1]: there is already an edge between 0 and 1",
  ],
])("a faulty graph is refused: %#", (topology, message) => {
  expect(() => new Simulation({ nodes: 3, network: { topology } })).toThrow(message);
});
