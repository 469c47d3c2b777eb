// The scenario files that replay what `fuzz` and `conformance` find.

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Option } from "commander";
import { Document, visit } from "yaml";
import { describeFailure, type Finding } from "../src/checking/trial.js";
import { loadedPlugins } from "../src/core.js";
import { tryWrite, writeOutput } from "../src/files/output.js";
import { printable } from "./output.js";

export interface SavedFinding extends Finding {
  /** Null if it could not be written. */
  file: string | null;
  replay: string;
}

export const findingsOption = (): Option =>
  new Option("--out <folder>", "where the scenario of a failure is saved").default("fuzz-failures");

const shellWord = (word: string): string =>
  /^[\w./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** YAML with a line for each section and each entry of the timeline. */
export function scenarioText(finding: SavedFinding): string {
  const document = new Document(finding.scenario, { aliasDuplicateObjects: false });
  document.commentBefore = printable(`${describeFailure(finding)}\n${finding.replay}`).replace(/^/gm, " ");
  const timeline = document.get("timeline", true);
  visit(document, {
    Collection(_key, node) {
      node.flow = node !== document.contents && node !== timeline;
    },
  });
  return document.toString({ lineWidth: 0 });
}

/** A folder that cannot be written must not cost the findings of a long run, so it only warns. */
export function saveFinding(finding: Finding, folder: string, name = `seed-${finding.seed}`): SavedFinding {
  const file = join(folder, `${name}.yaml`);
  const plugins = loadedPlugins().flatMap((url) => ["--plugin", fileURLToPath(url)]);
  const words = ["consensus-gym", ...plugins, "simulate", "--scenario", file, "--seed", String(finding.seed)];
  const saved = { ...finding, file, replay: words.map(shellWord).join(" ") };
  const written = tryWrite(
    () => writeOutput(file, scenarioText(saved)),
    ({ message }) => process.stderr.write(printable(`warning: ${message}\n`)),
  );
  return written ? saved : { ...saved, file: null };
}
