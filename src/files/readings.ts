// A file that can be read in several ways is read in each, and the user picks one by its totals.
import { isDeepStrictEqual } from "node:util";
import { stringify } from "yaml";
import { type Choice, FileError, located, type Remark, type Warn } from "./problems.js";

const MAX_READINGS = 24;
const MAX_TRIALS = 100;

export interface Reading {
  data: unknown;
  /** In words, such as "600 transactions over 45 s". */
  totals: string;
  /** Whether a trial stopped before the end of the file. */
  partial: boolean;
}

export interface Reader<Options, Result extends Reading> {
  /** The scenario's key for such a file, and its path as the scenario has it. */
  key: string;
  writtenPath: string;
  /** A trial may stop early, so that a long file is refused quickly. */
  read(options: Options, remark: Remark, trial: boolean): Result;
}

interface Found<Options> {
  options: Options;
  reading: Reading;
}

/** Reads a file. Where that raises a doubt, it refuses with each reading, unless all give the same. */
export function readOrAsk<Options extends { file: string }, Result extends Reading>(
  reader: Reader<Options, Result>,
  options: Options,
  warn: Warn,
): Result {
  const read = (chosen: Options): Result => {
    const remarks = new Set<string>();
    const result = reader.read(
      chosen,
      (line, cause) => remarks.add(located(options.file, line, cause)),
      false,
    );
    for (const remark of remarks) warn(remark);
    return result;
  };
  try {
    return read(options);
  } catch (error) {
    if (!(error instanceof FileError) || error.choices.length === 0) throw error;
    const trials = new Trials(reader);
    const found = trials.explore(options, error.choices, MAX_READINGS);
    const agree = ({ reading }: Found<Options>): boolean =>
      !reading.partial && isDeepStrictEqual(reading.data, found[0].reading.data);
    if (found.length > 1 && !trials.cut && trials.failure === undefined && found.every(agree))
      return read(found[0].options);
    error.message += trials.report(found, error.reason);
    throw error;
  }
}

/** Tries each choice, and each choice of the further doubts that it leads to. */
class Trials<Options extends { file: string }> {
  /** Whether some choices were not tried. */
  cut = false;
  /** Why the first choice that failed did so. */
  failure: string | undefined;
  private readonly doubts = new Set<string>();
  private count = 0;

  constructor(private readonly reader: Reader<Options, Reading>) {}

  explore(base: Options, choices: Choice[], room: number): Found<Options>[] {
    const found: Found<Options>[] = [];
    for (const [index, choice] of choices.entries()) {
      const options = { ...base, ...choice };
      if (isDeepStrictEqual(options, base)) continue;
      if (found.length >= room || ++this.count > MAX_TRIALS) {
        this.cut = true;
        break;
      }
      // The likelier choices come first, and may take half of the room that is left.
      const share = Math.ceil((room - found.length) / Math.min(2, choices.length - index));
      found.push(...this.attempt(options, share));
    }
    return found;
  }

  private attempt(options: Options, room: number): Found<Options>[] {
    // A line to paste leaves nothing open, so here even a mild doubt branches.
    const remark: Remark = (line, cause, choices = []) => {
      if (choices.length > 0) throw new FileError(options.file, line, cause, choices);
    };
    try {
      return [{ options, reading: this.reader.read(options, remark, true) }];
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      if (error.choices.length === 0) this.failure ??= error.message;
      const found = this.explore(options, error.choices, room);
      if (found.length > 0) this.doubts.add(error.reason.split(/\. (?=[A-Z])/)[0]);
      return found;
    }
  }

  report(found: Found<Options>[], reason: string): string {
    if (found.length === 0)
      return this.failure && !this.failure.endsWith(reason) ? `\nNo such reading loads: ${this.failure}` : "";
    const further = [...this.doubts].filter((doubt) => !reason.startsWith(doubt)).slice(0, 3);
    const { key, writtenPath } = this.reader;
    return [
      "",
      ...further.map((doubt) => `Also: ${doubt}.`),
      `Paste the reading that you mean in place of the scenario's ${key}:`,
      ...found.map(
        ({ options, reading }) => `  ${key}: ${flow({ ...options, file: writtenPath })}  # ${reading.totals}`,
      ),
      ...(this.cut ? ["Further readings were left out."] : []),
    ].join("\n");
  }
}

/** Options as one line of YAML, the path first. */
function flow({ file, ...others }: { file: string }): string {
  const style = { collectionStyle: "flow", lineWidth: 0, doubleQuotedAsJSON: true } as const;
  return stringify({ file, ...others }, style).trim();
}
