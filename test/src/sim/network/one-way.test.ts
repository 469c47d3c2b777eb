import { expect, test } from "vitest";
import { makeEnv, Simulation } from "#envs/index";
import { post } from "./post.js";

const ALL = [0, 1, 2, 3, 4, 5, 6];

test("a one-way partition stops datagrams one way and TCP both ways, until it heals", () => {
  const letters = [{ to: 1 }, { from: 1, to: 0 }, { atMs: 2000, to: 1 }];
  const faults = { oneWay: [{ from: [0], to: [1] }] };
  const timeline = [{ atSeconds: 0.5, faults: { oneWay: [] } }];
  const arrivals = (transport: string) =>
    post(letters, { faults, timeline, network: { transport } }).receipts.map(({ letter, atMs }) => [
      letter,
      Math.round(atMs),
    ]);
  expect(arrivals("datagram")).toEqual([
    [1, 50],
    [2, 2050],
  ]);
  // The second timeout ends after 300 + 600 ms.
  expect(arrivals("tcp")).toEqual([
    [0, 950],
    [1, 950],
    [2, 2050],
  ]);
});

test.each([
  ["a mute node", { from: [2], to: ALL }, [2], [2], true],
  ["a deaf node", { from: ALL, to: [2] }, [2], [], true],
  ["one link", { from: [1], to: [4] }, [4], [], true],
  [
    "three nodes that four do not hear",
    { from: [0, 1, 2], to: [3, 4, 5, 6] },
    [0, 1, 2],
    [0, 1, 2],
    undefined,
  ],
  ["three mute nodes", { from: [0, 1, 2], to: ALL }, [0, 1, 2], [0, 1, 2], false],
])("the view of %s", (_, cut, cutOff, silent, goesOn) => {
  const simulation = new Simulation({ nodes: 7, durationSeconds: 40, faults: { oneWay: [cut] } });
  const { blocks } = simulation.run();
  expect(simulation.view()).toMatchObject({ silent, truth: { cutOff } });
  if (goesOn !== undefined) expect(blocks > 0).toBe(goesOn);
});

test("a deaf node costs as much security as a crashed one", () => {
  const infoOf = (faults) => {
    const env = makeEnv("Switch-v0", { scenario: { nodes: 7, faults } });
    env.reset({ seed: 1 });
    return env.step(0).info;
  };
  const deaf = infoOf({ oneWay: [{ from: ALL, to: [2] }] });
  expect(deaf).toMatchObject({ partitioned: true, security: infoOf({ crashed: [2] }).security });
  expect(deaf.security).toBeLessThan(infoOf({}).security);
});

test("the side with the most stake is the one that is not cut off", () => {
  const cutOff = (faults) =>
    new Simulation({ nodes: 4, stake: [70, 10, 10, 10], faults }).view().truth.cutOff;
  expect(cutOff({ partition: [[0]] })).toEqual([1, 2, 3]);
  expect(cutOff({ oneWay: [{ from: [1, 2], to: [0] }] })).toEqual([1, 2]);
});

test("a node that does not exist is refused", () => {
  expect(() => new Simulation({ nodes: 4, faults: { oneWay: [{ from: [0], to: [4] }] } })).toThrow(
    "faults.oneWay[0].to: there is no node 4",
  );
});
