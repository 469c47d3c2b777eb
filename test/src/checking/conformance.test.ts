// Each check of the suite can fail. That the built-in protocols pass them is in the slow suite.
import { expect, test } from "vitest";
import { ConformanceError, conformanceSuite, type Protocol } from "#src/index";
import { pbft } from "#src/protocols/pbft/pbft";
import { neverResumes, smallQuorum, tamper } from "./broken.js";

const hasty = tamper("hasty", pbft, ({ epoch }) => ({
  epoch: { ...epoch, config: { ...epoch.config, blockIntervalMs: epoch.config.blockIntervalMs / 2 } },
}));

const unseeded = tamper("unseeded", pbft, (context) => ({
  setTimer: (timer, atMs) => context.setTimer(timer, atMs + Math.random()),
}));

/** Keeps its state in the module, by context, which a clone does not share. */
const elsewhere = new WeakMap<object, number>();
const outside = tamper("outside", pbft, (context) => ({
  setTimer(timer, atMs) {
    elsewhere.set(context, (elsewhere.get(context) ?? 0) + 1);
    context.setTimer(timer, atMs + (elsewhere.get(context) as number));
  },
}));

const hoarder: Protocol<{ log: number[] }> = {
  ...(pbft as Protocol<never>),
  name: "hoarder",
  create: (context) => ({ ...pbft.create(context), log: [] }),
  onMessage(context, state, from, message) {
    state.log.push(from);
    (pbft as Protocol).onMessage(context, state, from, message);
  },
};

test.each([
  { protocol: smallQuorum, check: "partitions", complaint: /^agreement failure/ },
  { protocol: neverResumes, check: "restarts", complaint: /^progress failure/ },
  { protocol: hasty, check: "block interval", complaint: /blocks in 100 intervals/ },
  { protocol: unseeded, check: "repeats a run", complaint: /two runs with one seed differ/ },
  { protocol: outside, check: "repeats a run", complaint: /its clone/ },
  { protocol: hoarder, check: "growing", complaint: /state grew/ },
])("$protocol.name fails the check on $check", ({ protocol, check, complaint }) => {
  const run = conformanceSuite(protocol as Protocol).find(({ name }) => name.includes(check))?.run;
  expect(run).toThrow(
    expect.objectContaining({ name: ConformanceError.name, message: expect.stringMatching(complaint) }),
  );
});
