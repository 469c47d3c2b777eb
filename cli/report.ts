import { resolve } from "node:path";
import type { Command } from "commander";
import { InputError } from "../src/errors.js";
import { jsonOption } from "./options.js";
import { printable, printJson } from "./output.js";

interface Flags {
  out: string;
  title?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("report")
    .description("turn saved results into one HTML page")
    .argument("<results...>", "--json output of evaluate, benchmark or pareto; benchmark and run folders")
    .option("--out <file>", "the page to write", "report.html")
    .option("--title <text>", "its heading")
    .addOption(jsonOption())
    .addHelpText(
      "after",
      "\nExample:\n  consensus-gym evaluate --record --json > result.json\n  consensus-gym report result.json",
    )
    .action(async (paths: string[], { out, title, json }: Flags) => {
      if (paths.some((path) => resolve(path) === resolve(out)))
        throw new InputError(
          `The report would overwrite ${out}, which it is made from. Choose another --out.`,
        );
      const { readResults } = await import("../report/saved.js");
      const results = readResults(paths);
      const { writeReport } = await import("../report/index.js");
      writeReport(out, { ...results, title });
      if (json) printJson({ report: resolve(out) });
      else process.stdout.write(`Wrote ${printable(out)}\n`);
    });
}
