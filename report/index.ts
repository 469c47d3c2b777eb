import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { InputError } from "../src/errors.js";
import type { Report } from "./data.js";
import { renderReport } from "./page.js";

export type { Report };

/** Writes one self-contained HTML page, and the folders that lead to it. */
export function writeReport(file: string, report: Report): void {
  const page = renderReport(report);
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, page);
  } catch (error) {
    throw new InputError(`Cannot write the report to ${file}: ${(error as Error).message}`);
  }
}
