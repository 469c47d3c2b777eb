import { isMainThread } from "node:worker_threads";
import { closest, distance } from "fastest-levenshtein";

/** Bad input from a user. Its message names the cause, so it is shown without a stack trace. */
export class InputError extends Error {
  override name = "InputError";
}

/** A run needed more events than its caller allowed. */
export class WorkLimitError extends InputError {
  override name = "WorkLimitError";
}

/** A hint for a misspelt name: the nearest allowed one, if any is near, and the whole list. */
export function suggest(given: string, allowed: readonly string[]): string {
  if (allowed.length === 0) return "Nothing is allowed here.";
  const list = `Allowed: ${allowed.join(", ")}.`;
  if (given.length > 100) return list;
  const lower = given.toLowerCase();
  const completed = allowed.find((name) => lower.length > 2 && name.toLowerCase().startsWith(lower));
  const nearest = completed ?? closest(given, [...allowed]);
  const near =
    completed !== undefined || distance(lower, nearest.toLowerCase()) <= Math.max(2, given.length / 2);
  return near ? `Did you mean "${nearest}"? ${list}` : list;
}

/** A user's value, short enough to quote in a message. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "object" && value !== null) return "an object";
  const text = typeof value === "string" ? JSON.stringify(value.slice(0, 200)) : String(value);
  return text.length > 80 ? `${text.slice(0, 80)}...` : text;
}

const warned = new Set<string>();

/** Worker threads stay quiet: they run what the main thread has read already. */
export function warnOnce(message: string): void {
  if (isMainThread && !warned.has(message)) process.emitWarning(message.replace(/\p{Cc}/gu, "\uFFFD"));
  warned.add(message);
}
