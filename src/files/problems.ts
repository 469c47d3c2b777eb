import { InputError } from "../errors.js";

/** Receives a remark on input that was read, but perhaps not as its author meant. */
export type Warn = (message: string) => void;

/** Options that settle a doubt in one way. */
export type Choice = Readonly<Record<string, unknown>>;

/** Receives a doubt that does not stop the reading, with the choices that would settle it. */
export type Remark = (line: number | undefined, cause: string, choices?: Choice[]) => void;

/** The same, where the line is already known. */
export type Mention = (cause: string, choices: Choice[]) => void;

export const located = (path: string, line: number | undefined, cause: string): string =>
  `${path}${line === undefined ? "" : `, line ${line}`}: ${cause}`;

/** With `choices`, the file is not damaged but can be read in several ways. */
export class FileError extends InputError {
  constructor(
    path: string,
    line: number | undefined,
    readonly reason: string,
    readonly choices: Choice[] = [],
  ) {
    super(located(path, line, reason));
  }
}

/** A value that cannot be read. The caller, who knows the file and the line, makes a FileError of it. */
export class BadValue extends Error {
  constructor(
    message: string,
    readonly choices: Choice[] = [],
  ) {
    super(message);
  }
}

export function locate(error: unknown, path: string, line: number | undefined): unknown {
  return error instanceof BadValue ? new FileError(path, line, error.message, error.choices) : error;
}

/** One choice for each value of an option. */
export const eachOf = (option: string, values: readonly unknown[]): Choice[] =>
  values.map((value) => ({ [option]: value }));
