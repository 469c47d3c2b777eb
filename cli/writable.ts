// A command checks its paths before the work, and prints its results even if a file then fails.

import { accessSync, constants, existsSync, fstatSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Report } from "../report/data.js";
import { tryWrite, WriteError, writeOutput } from "../src/files/output.js";
import { printable } from "./output.js";

/** Refuses a path now that would fail only after the work is done. */
export function checkWritable(file: string | undefined): void {
  if (file === undefined) return;
  try {
    mkdirSync(dirname(file), { recursive: true });
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    if (file === "" || (existsSync(file) && statSync(file).isDirectory())) throw new Error("it is a folder");
  } catch (error) {
    throw new WriteError(file, error);
  }
}

export function sameFile(a: string, b: string): boolean {
  try {
    const [first, second] = [statSync(a), statSync(b)];
    return first.ino === second.ino && first.dev === second.dev;
  } catch {
    return false;
  }
}

const failures = new Set<string>();

/** Keeps a failure for the end, where neither a table nor a progress bar hides it. */
export function onWriteError({ message }: WriteError): void {
  failures.add(message);
}

export const allSaved = (): boolean => failures.size === 0;

/** Tells whether `write` succeeded. If not, the command goes on, and ends with the error. */
export const save = (write: () => void): boolean => tryWrite(write, onWriteError);

/** Saves a file if its flag was given. */
export function saveText(file: string | undefined, text: () => string): void {
  if (file) save(() => writeOutput(file, text()));
}

/** Saves a report if its flag was given, and tells whether there now is one. */
export async function saveReport(file: string | undefined, report: Report): Promise<boolean> {
  if (!file) return false;
  const { writeReport } = await import("../report/index.js");
  return save(() => writeReport(file, report));
}

/** Makes the process end with status 2 and a line for each output that failed, standard output among them. */
export function watchOutputs(): void {
  process.on("exit", () => {
    for (const message of failures) process.stderr.write(`error: ${printable(message)}\n`);
    if (failures.size > 0) process.exitCode = 2;
  });
  // Progress that cannot be logged must not cost the results.
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may close the pipe early.
    if (error.code !== "EPIPE") onWriteError(new WriteError("standard output", error));
    process.exit(0);
  });
  // Node's own stream to a file takes a short write for a whole one.
  if (fstatSync(1).isFile())
    process.stdout._write = (chunk: Buffer, _encoding, done): void => {
      let failure: Error | undefined;
      try {
        writeFileSync(1, chunk);
      } catch (error) {
        failure = error as Error;
      }
      done(failure);
    };
}
