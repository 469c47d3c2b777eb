import { expect, test } from "vitest";
import { makeEnv, Simulation } from "#envs/index";
import { error } from "../ideal.js";
import { post, timesOf } from "./post.js";

const LINE = { edges: [0, 1, 2, 3].map((from) => ({ from, to: from + 1, latencyMs: 1 })) };

test.each([
  ["datagram", true],
  ["datagram", false],
  ["tcp", true],
  ["tcp", false],
])("over %s with contention %s, k parts cross h hops in the time of k + h - 1", (transport, contention) => {
  // A part takes 10 ms at 10 Mbit/s.
  const times = (partBytes?: number) => {
    const gossip = { fanout: 2, partBytes };
    const network = { transport, contention, topology: LINE, bandwidthMbps: 10, gossip };
    return timesOf([{ bytes: 16 * 12_500 }], { nodes: 5, network });
  };
  expect(times(12_500)).toEqual([1, 2, 3, 4].map((hops) => (16 + hops - 1) * 10 + hops));
  expect(times()).toEqual([1, 2, 3, 4].map((hops) => 16 * hops * 10 + hops));
});

test("a block in parts is checked once, at its end", () => {
  const network = { topology: LINE, gossip: { fanout: 2, partBytes: 1000 } };
  const execution = { validateMessageMs: 7 };
  expect(timesOf([{ bytes: 16_000 }], { nodes: 5, network, execution })).toEqual([8, 9, 10, 11]);
});

test("peers are not sent the parts that they are known to hold", () => {
  const copies = (latencyMs: number, partBytes?: number) => {
    const network = { latencyMs, bandwidthMbps: 100, gossip: { fanout: 8, partBytes } };
    const { receipts, simulation } = post([{ bytes: 4e6 }], { nodes: 30, network });
    expect(new Set(receipts.map(({ node }) => node)).size).toBe(29);
    expect(receipts.length).toBe(29);
    return simulation.state.transport.bytes / 4e6 / 29;
  };
  // A whole block goes to all neighbours but one. So does a part, if no news can come in time.
  expect(error(copies(1), 7)).toBeLessThan(0.05);
  expect(error(copies(10_000, 65_536), 7)).toBeLessThan(0.2);
  expect(copies(1, 65_536)).toBeLessThan(3.5);
});

test("a crash loses the parts that had yet to leave", () => {
  const network = { bandwidthMbps: 10, gossip: { fanout: 2, partBytes: 12_500 } };
  const timeline = [{ atSeconds: 0.095, faults: { crashed: [0] } }];
  const { receipts, simulation } = post([{ bytes: 16 * 12_500 }], { network, timeline });
  expect([receipts.length, simulation.summary().messages]).toEqual([0, 10]);
});

test("a run with parts over a topology is the same when it is cut into steps and cloned", () => {
  const gossip = { fanout: 2, partBytes: 20_000 };
  const scenario = { nodes: 5, durationSeconds: 6, network: { topology: LINE, gossip, bandwidthMbps: 10 } };
  let stepped = new Simulation(scenario);
  for (let ms = 0; ms < 6000; ms += 555) {
    stepped.runUntil(ms);
    stepped = stepped.clone();
  }
  const whole = new Simulation(scenario).run();
  expect(whole.blocks).toBeGreaterThan(5);
  expect(stepped.run()).toEqual(whole);
});

test("an action that sets the fanout keeps the rest of the gossip settings", () => {
  const gossip = { fanout: 2, partBytes: 65_536 };
  const env = makeEnv("Trilemma-v0", {
    scenario: { network: { gossip }, env: { actions: { gossipFanout: [0, 4] } } },
  });
  env.reset({ seed: 1 });
  for (const gossipFanout of [0, 4]) env.step({ gossipFanout });
  expect(env.simulation.conditions.network.gossip).toEqual({ ...gossip, fanout: 4 });
});
