import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { copy } from "#src/sim/kernel/copy";

test("a copy shares only what is frozen, and keeps aliases and cycles", () => {
  const votes = { from: new Set([1]), bits: new Uint8Array(2), byRound: new Map([[1, [2]]]) };
  const original = { block: Object.freeze({ id: 1 }), votes, again: [votes], "odd key": { 7: [] } };
  votes.owner = original;
  const copied = copy(original);
  expect(copied).toEqual(original);
  expect(copied.block).toBe(original.block);
  expect(copied.again[0]).toBe(copied.votes);
  expect(copied.votes.owner).toBe(copied);

  copied.votes.from.add(2);
  copied.votes.bits[0] = 1;
  copied.votes.byRound.get(1).push(3);
  copied["odd key"][7].push(1);
  expect([votes.from.size, votes.bits[0], votes.byRound.get(1), original["odd key"][7]]).toEqual([
    1,
    0,
    [2],
    [],
  ]);
});

test("what is not plain data is refused", () => {
  expect(() => copy({ later: () => 1 })).toThrow("holds a function");
  expect(() => copy([new Date()])).toThrow("holds a Date");
});

test("a clone goes on alike where code generation is forbidden", () => {
  const code = `import { Simulation } from "consensus-gym/sim";
    const run = new Simulation({ durationSeconds: 20 });
    run.runUntil(5000);
    console.log(JSON.stringify([run.clone().run(), run.run()]));`;
  const flags = ["--disallow-code-generation-from-strings", "--input-type=module", "-e", code];
  const [clone, original] = JSON.parse(execFileSync(process.execPath, flags, { encoding: "utf8" }));
  expect(original.blocks).toBeGreaterThan(30);
  expect(clone).toEqual(original);
});
