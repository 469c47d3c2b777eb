import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { makeEnv, readObservation } from "#envs/index";
import { faultMargin } from "#envs/reward";
import { resolveScenario } from "#envs/scenarios/index";
import { predict } from "#src/analytic/predict";
import { loadPlugin, parseScenario, proposerOf, registerProtocol, Simulation } from "#src/index";
import { pbft } from "#src/protocols/pbft/pbft";
import { settingWarnings } from "#src/scenario/protocol-settings";
import { leaderAt } from "#src/sim/ledger/rotation";
import { ideal, run } from "./ideal.js";

await loadPlugin("examples/star.mjs");

const STAKE = [40, 30, 15, 10, 5];
const epochOf = (scenario: object) => new Simulation(scenario).view().epoch;
const staked = (stake: number[], consensus: object, more: object = {}) =>
  ideal({
    nodes: stake.length,
    stake,
    consensus: { blockIntervalMs: 100, timeoutMs: 1000, ...consensus },
    ...more,
  });

/** The proposers of the final blocks, in order. */
function proposers(scenario: object): number[] {
  const simulation = new Simulation(scenario);
  simulation.run();
  return simulation.state.chain.window.flatMap((block) => (block?.height ? block.proposer : []));
}

describe.each(["pbft", "bigfoot", "tendermint", "hotstuff", "ring", "star"])("%s", (protocol) => {
  test.each([
    { stake: STAKE, crashed: [0], live: false },
    { stake: STAKE, crashed: [1, 4], live: false },
    { stake: STAKE, crashed: [1], live: true },
    { stake: STAKE, crashed: [2, 3, 4], live: true },
    { stake: [33, 22, 22, 11, 11], crashed: [0], live: false },
    { stake: [33, 22, 22, 12, 11], crashed: [0], live: true },
    { stake: [0.1, 0.2, 0.3, 0.15, 0.15], crashed: [0, 1], live: false },
    { stake: [1 / 3, 1 / 6, 1 / 6, 1 / 6, 1 / 6], crashed: [0], live: false },
    { stake: [2e24, 1e24, 1e24, 1e24, 1e24], crashed: [0], live: false },
  ])("with $stake and $crashed down, live is $live", ({ stake, crashed, live }) => {
    for (const mempool of [null, {}]) {
      const more = { faults: { crashed }, mempool, durationSeconds: 8 };
      expect(run(staked(stake, { protocol }, more)).transactions.committed > 0).toBe(live);
    }
  });

  test("gives each node its stake's share of a rotation", () => {
    const order = proposers(staked(STAKE, { protocol }, { durationSeconds: 30 })).slice(0, 40);
    expect(STAKE.map((_, node) => order.filter((other) => other === node).length)).toEqual([16, 12, 6, 4, 2]);
  });

  test("runs under equal stake of any scale as under none", () => {
    const scenario = { nodes: 6, durationSeconds: 20, consensus: { protocol }, faults: { crashed: [2] } };
    for (const amount of [7, 0.1])
      expect(run({ ...scenario, stake: Array(6).fill(amount) })).toEqual(run(scenario));
  });
});

test.each(["pbft", "hotstuff"])("%s draws leaders by hash in proportion to stake", (protocol) => {
  const { blocks, proposerShare } = run(
    staked(STAKE, { protocol, selection: "hash" }, { durationSeconds: 400 }),
  );
  for (const [node, share] of STAKE.map((amount) => amount / 100).entries())
    expect(Math.abs(proposerShare[node] - share)).toBeLessThan(4 * Math.sqrt((share * (1 - share)) / blocks));
});

describe("Tendermint's proposers", () => {
  test("are those of CometBFT v1.0.1's TestProposerSelection1", () => {
    // Its validators in order of address are bar, baz and foo.
    const order = proposers(staked([300, 330, 1000], { protocol: "tendermint" }, { durationSeconds: 10 }));
    expect(order.slice(0, 60).join("")).toBe("212022120221220212202212022120221220212202122021220212221022");
  });

  test("pass a dead node by the next turn, and keep the next height's turn", () => {
    const turns = proposers(staked(STAKE, { protocol: "tendermint" }, { durationSeconds: 10 }));
    const expected = turns.slice(0, 20).map((_, height) => turns.slice(height).find((node) => node !== 1));
    const order = proposers(staked(STAKE, { protocol: "tendermint" }, { faults: { crashed: [1] } }));
    expect(order.slice(0, 20)).toEqual(expected);
  });
});

test("PBFT shares a dead node's turns out by stake", () => {
  const order = proposers(staked(STAKE, {}, { faults: { crashed: [1] } })).slice(0, 28);
  expect(STAKE.map((_, node) => order.filter((other) => other === node).length)).toEqual([16, 0, 6, 4, 2]);
});

test.each([
  { stake: [30, 25, 25, 20], later: [1, 2, 3] },
  { stake: [70, 10, 10, 10], later: [0, 1, 2, 3] },
])("with $stake, a sticky node 0 that fails is followed by $later", ({ stake, later }) => {
  const simulation = new Simulation(staked(stake, { proposer: "sticky" }));
  simulation.runUntil(1000);
  const { tip } = simulation.state.chain;
  const leaders = Array.from({ length: 30 }, (_, failed) => proposerOf(tip.epoch, tip, failed + 1));
  expect(new Set(leaders)).toEqual(new Set(later));
});

test("no node is ever a whole turn ahead of its share, and a rotation ends level", () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 2, maxLength: 9 }), (stake) => {
      const epoch = epochOf({ stake });
      const total = stake.reduce((a, b) => a + b);
      const led = stake.map(() => 0);
      for (let turn = 1; turn <= total; turn++) {
        const node = leaderAt(epoch, turn - 1);
        expect(++led[node] - (turn * stake[node]) / total).toBeLessThan(1);
      }
      expect(led).toEqual(stake);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("strictQuorum lets a third of equal nodes halt the chain", () => {
  const blocks = (strictQuorum: boolean) =>
    run(ideal({ nodes: 6, consensus: { strictQuorum }, faults: { crashed: [4, 5] } })).blocks;
  expect(blocks(false)).toBeGreaterThan(0);
  expect(blocks(true)).toBe(0);
});

test("a committee seats the largest nodes that answer, and none without stake", () => {
  const stake = [1, 9, 0, 8, 2, 7, 6];
  expect(epochOf({ stake })).toMatchObject({
    members: [0, 1, 3, 4, 5, 6],
    observers: [2],
    proofSignatures: 3,
  });
  const simulation = new Simulation(staked(stake, { committee: 4 }, { faults: { crashed: [6] } }));
  expect(simulation.view().epoch.members).toEqual([1, 3, 5, 6]);
  simulation.run();
  expect(simulation.view().epoch.members).toEqual([1, 3, 4, 5]);
});

test("a change of stake is agreed on chain, and then counts", () => {
  const timeline = [
    { atSeconds: 5, stake: [5, 30, 15, 10, 40] },
    { atSeconds: 10, faults: { crashed: [0] } },
  ];
  expect(run(staked(STAKE, {}, { timeline }))).toMatchObject({ membershipChanges: 1, stalled: false });
});

test("the fault margin counts the largest members first", () => {
  const epoch = epochOf({ stake: [20, 12, 12, 12, 12, 12, 10, 5, 5] });
  const faulty = [[], [7], [7, 8], [0], [0, 1], [0, 1, 7], [0, 1, 2, 3, 4]];
  expect(faulty.map((nodes) => faultMargin(epoch, nodes))).toEqual([2, 1, 1, 1, 0, -1, -3]);
});

test("an environment measures by stake", () => {
  const env = makeEnv("Switch-v0", { scenario: staked(STAKE, {}, { faults: { crashed: [4] } }) });
  env.reset({ seed: 1 });
  const { info, observation } = env.step({});
  // One node can halt the chain, where five equal nodes take two.
  expect(info).toMatchObject({ faultMargin: 0, security: 1 / 2, nakamotoCoefficient: 2 });
  // The stake's own coefficient is 0.36.
  expect(info.gini).toBeGreaterThanOrEqual(0.36);
  expect(readObservation(observation, env.observationSpace).silentShare).toBeCloseTo(0.05);
});

test("the analytic model knows which stake halts a chain", () => {
  const live = (crashed: number[]) => predict(parseScenario({ stake: STAKE, faults: { crashed } })).live;
  expect([[0], [1], [2, 3, 4], [1, 4]].map(live)).toEqual([false, true, true, false]);
});

test("miners, and plugins that count heads, ignore stake with a warning", () => {
  registerProtocol({ ...pbft, name: "heads", countsStake: undefined });
  for (const protocol of ["nakamoto", "heads"]) {
    const scenario = { nodes: 5, durationSeconds: 30, consensus: { protocol }, faults: { crashed: [0] } };
    const parsed = parseScenario({ ...scenario, stake: STAKE });
    expect(run(parsed)).toEqual(run(scenario));
    expect(settingWarnings(parsed)).toEqual([expect.stringContaining(`stake: ignored by ${protocol}`)]);
  }
});

test("stake alone sets the number of nodes, and a list that does not fit is refused", () => {
  expect(parseScenario({ stake: STAKE }).nodes).toBe(5);
  expect(resolveScenario({ extends: "calm", stake: STAKE }).nodes).toBe(5);
  expect(() => parseScenario({ nodes: 7, stake: STAKE })).toThrow(
    "stake: expected one entry for each of 7 nodes, got 5",
  );
  expect(() => parseScenario({ stake: [1, 0, 0], absent: [0] })).toThrow("needs stake above 0");
});
