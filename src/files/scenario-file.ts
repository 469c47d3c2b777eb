import { dirname } from "node:path";
import type { z } from "zod";
import { InputError, quote, warnOnce } from "../errors.js";
import { SCENARIO_VERSION } from "../scenario/schema.js";
import { type Document, isMapping, parseDocument } from "./document.js";
import { type FileListener, inlineFiles } from "./inline.js";
import { LIMITS } from "./limits.js";
import { FileError, located } from "./problems.js";
import { TextFile } from "./text.js";
import { tidy } from "./tidy.js";
import { writtenSchema } from "./written-schema.js";

export type { FileFacts } from "./facts.js";
export { type FileListener, inlineFiles } from "./inline.js";

export interface ScenarioFileOptions extends FileListener {
  /** The schema of the `env` section, so that it too may be typed loosely. */
  envSchema?: z.ZodType;
}

/** Reads a YAML or JSON scenario, with the files that it names inlined. `parseScenario` checks the result. */
export function readScenarioFile(path: string, options: ScenarioFileOptions = {}): unknown {
  return checkScenarioFile(path, (input) => input, options);
}

/** Reads a scenario and passes it to `check`, whose complaints then name the file and the line. */
export function checkScenarioFile<Checked>(
  path: string,
  check: (input: unknown) => Checked,
  options: ScenarioFileOptions = {},
): Checked {
  const warn = options.warn ?? warnOnce;
  const file = new TextFile(path, LIMITS.jsonBytes);
  const document = parseDocument(file);
  const { value = {} } = document;
  if (document.value === undefined)
    warn(located(path, undefined, "sets nothing, so every key has its default"));
  if (!isMapping(value))
    throw new FileError(
      path,
      undefined,
      `expected a scenario, with keys such as nodes and consensus, but found ${quote(value)}`,
    );
  if (typeof value.version === "number" && value.version > SCENARIO_VERSION) {
    const cause = `has version ${value.version}, which is newer than ${SCENARIO_VERSION}. Upgrade consensus-gym`;
    throw new FileError(path, document.lineOf("version"), cause);
  }
  const guessed = file.guessedLine && /"[^"]{0,60}[^\0-\x7f][^"]{0,60}"/.exec(JSON.stringify(value));
  if (guessed)
    warn(
      located(
        path,
        file.guessedLine,
        `not UTF-8, so read as Windows-1252. If ${guessed[0]} looks wrong, save it as UTF-8`,
      ),
    );
  try {
    const { $schema: _, ...scenario } = tidy(value, writtenSchema(options.envSchema)) as Record<
      string,
      unknown
    >;
    return check(inlineFiles(scenario, dirname(path), options));
  } catch (error) {
    throw error instanceof InputError && !(error instanceof FileError)
      ? withLines(error, path, document)
      : error;
  }
}

/** Puts the file and the line before each complaint of the form "Invalid what: some.key: cause". */
function withLines({ message }: InputError, path: string, { lineOf }: Document): InputError {
  const [heading = "", what = ""] = /^Invalid ([^:]*): /.exec(message) ?? [];
  const section = /^env\b/.test(what) ? "env" : what.includes(".") ? what : "";
  const lines = message
    .slice(heading.length)
    .split("\n  ")
    .map((complaint) => {
      if (/^and \d+ more$/.test(complaint)) return complaint;
      const key = /^[\w.[\]]+(?=: )|^\w+[.[][\w.[\]]+/.exec(complaint)?.[0];
      const unknown = /unknown key "([^"]*)"/.exec(complaint)?.[1];
      const line = lineOf([section, key, unknown].filter(Boolean).join("."));
      return located(path, line, section ? `${section}${key ? "." : ": "}${complaint}` : complaint);
    });
  return new InputError(lines.join("\n  "));
}
