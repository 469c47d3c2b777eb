import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../errors.js";
import type { Sample } from "./samples.js";

const FIELDS = 6;
const ROW_BYTES = FIELDS * 8;
const READ_ROWS = 1024;

const byTime = (a: Sample, b: Sample): number => a.atUs - b.atUs || a.line - b.line;

/** Sorts by time in bounded memory: runs of `runRows` go to a temporary file, and are merged from there. */
export function* sortByTime(samples: Iterable<Sample>, runRows = 200_000): Generator<Sample> {
  let folder: string | undefined;
  let descriptor = -1;
  try {
    const runs: Iterator<Sample>[] = [];
    let run: Sample[] = [];
    for (const sample of samples) {
      if (run.push(sample) < runRows) continue;
      folder ??= mkdtempSync(join(tmpdir(), "consensus-gym-"));
      if (descriptor < 0) descriptor = openSync(join(folder, "runs"), "w+");
      writeFileSync(descriptor, pack(run.sort(byTime)));
      runs.push(unpack(descriptor, runs.length * runRows, runRows));
      run = [];
    }
    yield* merge([...runs, run.sort(byTime).values()]);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new InputError(`Cannot sort a long trace in ${tmpdir()} (${code}). Sort it by time, or set TMPDIR`);
  } finally {
    if (descriptor >= 0) closeSync(descriptor);
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
  }
}

function pack(run: Sample[]): Float64Array {
  const numbers = new Float64Array(run.length * FIELDS);
  for (const [index, { line, atUs, untilUs, amount, txBytes, series }] of run.entries())
    numbers.set([line, atUs, untilUs, amount, txBytes, series], index * FIELDS);
  return numbers;
}

function* unpack(descriptor: number, firstRow: number, rows: number): Generator<Sample> {
  const numbers = new Float64Array(READ_ROWS * FIELDS);
  for (let done = 0; done < rows; done += READ_ROWS) {
    const length = Math.min(READ_ROWS, rows - done);
    readSync(descriptor, numbers, 0, length * ROW_BYTES, (firstRow + done) * ROW_BYTES);
    for (let at = 0; at < length * FIELDS; at += FIELDS)
      yield {
        line: numbers[at],
        atUs: numbers[at + 1],
        untilUs: numbers[at + 2],
        amount: numbers[at + 3],
        txBytes: numbers[at + 4],
        series: numbers[at + 5],
      };
  }
}

/** Merges in pairs, so that a row passes about log2(runs) comparisons. */
function merge(runs: Iterator<Sample>[]): Generator<Sample> {
  const half = Math.ceil(runs.length / 2);
  const side = (part: Iterator<Sample>[]): Iterator<Sample> =>
    part.length > 1 ? merge(part) : (part[0] ?? [].values());
  return mergeTwo(side(runs.slice(0, half)), side(runs.slice(half)));
}

function* mergeTwo(left: Iterator<Sample>, right: Iterator<Sample>): Generator<Sample> {
  let [a, b] = [left.next(), right.next()];
  while (!a.done || !b.done) {
    if (b.done || (!a.done && byTime(a.value, b.value) <= 0)) {
      yield a.value;
      a = left.next();
    } else {
      yield b.value;
      b = right.next();
    }
  }
}
