import fc from "fast-check";
import { expect, test } from "vitest";
import { neighbourGraph } from "#src/sim/network/neighbours";
import { post } from "./post.js";

const NODES = [...Array(12).keys()];
const network = { gossip: { fanout: 2, replaceAfterSeconds: 10 } };

function audience(atMs: number, rest, seed = 1): number[] {
  const { receipts } = post([{ atMs }], { nodes: 12, network, ...rest }, seed);
  return receipts.map(({ node }) => node).sort((a, b) => a - b);
}

test("a node whose neighbours died is heard again after the stated time, and they are once they are back", () => {
  const crashed = neighbourGraph(NODES, 2, 1)[0];
  const timeline = [
    { atSeconds: 5, faults: { crashed } },
    { atSeconds: 30, faults: { crashed: [] } },
  ];
  expect(audience(14_999, { timeline })).toEqual([]);
  expect(audience(15_000, { timeline })).toEqual(NODES.slice(1).filter((node) => !crashed.includes(node)));
  expect(audience(30_001, { timeline })).toEqual(NODES.slice(1));
  expect(audience(29_000, { timeline, network: { gossip: { fanout: 2 } } })).toEqual([]);
});

test("all that are alive and on the sender's side stay connected, however many are not", () => {
  const others = fc.subarray(NODES.slice(1));
  const property = fc.property(others, others, fc.nat(), (crashed, beyond, seed) => {
    expect(audience(10_000, { faults: { crashed, partition: [beyond] } }, seed)).toEqual(
      NODES.slice(1).filter((node) => !crashed.includes(node) && !beyond.includes(node)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
