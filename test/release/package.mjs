// The package under test, found by its name as a user's program finds it.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
export const readLines = (...path) =>
  readFileSync(join(...path), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

const manifestFile = createRequire(import.meta.url).resolve("consensus-gym/package.json");
export const root = dirname(manifestFile);
export const manifest = readJson(manifestFile);
export const bin = join(root, manifest.bin["consensus-gym"]);

export const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd, maxBuffer: 2 ** 26 })).stdout;

/** Runs a command line that has no quotes. */
export const cli = (cwd, line) => run(cwd, process.execPath, bin, ...line.split(" "));

/** An object with a value for each key, worked out one at a time. */
export async function each(keys, valueFor) {
  const values = {};
  for (const key of keys) values[key] = await valueFor(key);
  return values;
}
