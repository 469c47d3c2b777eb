import { writeOutput } from "../src/files/output.js";
import type { Report } from "./data.js";
import { renderReport } from "./page.js";

export type { Report };

/** Writes one self-contained HTML page, and the folders that lead to it. */
export function writeReport(file: string, report: Report): void {
  writeOutput(file, renderReport(report), { what: "the report" });
}
