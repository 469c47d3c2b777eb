import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { parse } from "yaml";
import { scenarioJsonSchema } from "../envs/scenarios/json-schema.js";
import { TEMPLATE } from "../envs/scenarios/template.js";
import { InputError } from "../src/errors.js";
import { WriteError, writeOutputs } from "../src/files/output.js";
import { jsonOption } from "./options.js";
import { printable, printJson } from "./output.js";

const SCHEMA_FILE = "consensus-gym.schema.json";

export function register(program: Command): void {
  program
    .command("init")
    .description("write a commented scenario to start from, and its JSON Schema for editors")
    .argument("[file]", "YAML, or JSON without the comments", "scenario.yaml")
    .option("--force", "replace the file if it exists")
    .addOption(jsonOption())
    .action(init);
  program
    .command("schema")
    .description("print the JSON Schema of a scenario file")
    .addOption(jsonOption().hideHelp())
    .action(() => printJson(scenarioJsonSchema()));
}

function init(file: string, { force, json }: { force?: boolean; json?: boolean }): void {
  const schema = join(dirname(file), SCHEMA_FILE);
  if (join(file) === schema) throw new InputError(`${SCHEMA_FILE} is the schema's name. Choose another.`);
  const text = /\.json$/i.test(file)
    ? `${JSON.stringify({ $schema: `./${SCHEMA_FILE}`, ...parse(TEMPLATE) }, null, 2)}\n`
    : `# yaml-language-server: $schema=./${SCHEMA_FILE}\n${TEMPLATE}`;
  try {
    writeOutputs([
      { path: file, text, exclusive: !force },
      { path: schema, text: `${JSON.stringify(scenarioJsonSchema())}\n` },
    ]);
  } catch (error) {
    if (error instanceof WriteError && error.code === "EEXIST" && existsSync(file))
      throw new InputError(`${file} already exists. Choose another name, or replace it with --force.`);
    throw error;
  }
  if (json) printJson({ scenario: file, schema });
  else process.stdout.write(printable(`Wrote ${file}, and ${schema} for your editor.\n`));
}
