import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { stringify } from "yaml";
import { InputError } from "../src/errors.js";
import { writeOutput } from "../src/files/output.js";
import type { Scenario } from "../src/scenario/schema.js";

/** Throws now what would otherwise go wrong at the first fit. */
export function checkExportPath(path: string, overwrite: boolean): void {
  try {
    if (path === "") throw new Error("the name is empty");
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) throw new Error("it is not a file");
    if (existing?.size && !overwrite) throw new Error("it exists. Add --overwrite to replace it");
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw new InputError(`Cannot export to ${path}: ${(error as Error).message}.`);
  }
}

/** Writes YAML, or JSON for a .json file. A reader never sees half a file. */
export function exportScenario(path: string, scenario: Scenario): void {
  const { version, name, description, twins: _twins, absent: _absent, ...rest } = scenario;
  const content = { version, name, description, ...rest };
  const text = /\.json$/i.test(path)
    ? `${JSON.stringify(content, null, 2)}\n`
    : stringify(content, { aliasDuplicateObjects: false });
  writeOutput(path, text);
}
