import type { z } from "zod";
import { InputError } from "../src/errors.js";
import { readJsonFile } from "../src/files/document.js";
import { LIMITS } from "../src/files/limits.js";
import { writeOutput } from "../src/files/output.js";
import { validate } from "../src/scenario/validate.js";

/** The version of every file in a run folder. */
export const RUN_FORMAT = 1;

/** Reads a JSON file of a run, and refuses one that is damaged or comes from a newer release. */
export function readStored<Schema extends z.ZodType>(path: string, schema: Schema): z.output<Schema> {
  const content = readJsonFile(path, LIMITS.runFileBytes) as { format?: unknown } | null;
  const format = content?.format;
  if (typeof format === "number" && format > RUN_FORMAT)
    throw new InputError(
      `${path} has format ${format}, and this release reads up to ${RUN_FORMAT}. Upgrade consensus-gym.`,
    );
  if (format !== RUN_FORMAT)
    throw new InputError(`${path} is no file of a training run: it has no format 1.`);
  return validate(schema, content, path);
}

export const storedText = (content: object, indent = 0): string =>
  `${JSON.stringify({ format: RUN_FORMAT, ...content }, null, indent)}\n`;

export function writeStored(path: string, content: object, indent = 0): void {
  writeOutput(path, storedText(content, indent));
}
