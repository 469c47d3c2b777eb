// A program that was written against a release works with every later one.
import { describe, expect, it } from "vitest";
import { breaks, fieldsOf, plain } from "./compare.mjs";
import { itKeeps, projectOf, RELEASES } from "./releases.js";
import { parseHelp, surface } from "./surface.mjs";

describe.each(RELEASES)("release %s", (release) => itKeeps(projectOf(release), surface));

describe("the comparison", () => {
  const help = (...rows: string[]) =>
    plain(parseHelp(`Options:\n${rows.map((row) => `  ${row}\n`).join("")}`));
  const [seed, json] = ["--seed <n>  the seed (default:\n              1)", "--json      print JSON"];

  it("allows new flags, fields and wording", () => {
    expect(breaks(help(seed), help(json, "--seed <number>  reworded (default: 1)"))).toEqual([]);
    expect(breaks(fieldsOf({ a: [], b: null }), fieldsOf({ a: [{ c: 1 }], b: { d: 1 }, e: 1 }))).toEqual([]);
  });

  it("fails on a lost flag or field", () => {
    expect(breaks(help(seed, json), help(seed))).toEqual(["flags.--json is gone"]);
    expect(breaks(fieldsOf({ a: [{ b: 1 }] }), fieldsOf({ a: [{ c: 1 }] }))).toEqual(["a[].b is gone"]);
  });

  it("fails on a changed default or figure", () => {
    expect(breaks(help(seed), help(seed.replace("1", "2")))).toEqual(["flags.--seed.default was 1 and is 2"]);
    expect(breaks({ reward: 0.5 }, { reward: 0.500001 })).toHaveLength(1);
    expect(breaks([2 ** 52], [2 ** 52 + 1])).toHaveLength(1);
  });

  it("fails on a space that gains a level or changes their order", () => {
    expect(breaks({ levels: ["a", "b"] }, { levels: ["a", "b", "c"] })).toEqual([
      "levels had 2 entries and has 3",
    ]);
    expect(breaks({ levels: ["a", "b"] }, { levels: ["b", "a"] })).toHaveLength(2);
  });
});
