import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "../small.js";

const out = scratchFolder();
const pathOf = (name: string) => fileURLToPath(new URL(`../../../${name}`, import.meta.url));
// The formatter pads tables anew.
const linesOf = (page: string) =>
  page
    .replace(/([ -])\1+/g, "$1")
    .trim()
    .split("\n");

test("the published leaderboard is what the stored references give, so none of them is stale", () => {
  const command = [pathOf("dist/cli/main.js"), "benchmark", "--suite", "v1", "--markdown", "--out", out];
  const printed = execFileSync(process.execPath, command, { encoding: "utf8", stdio: "pipe" });
  expect(linesOf(readFileSync(pathOf("docs/researcher/leaderboard.md"), "utf8"))).toEqual(linesOf(printed));
});
