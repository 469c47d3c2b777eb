import type { Estimate } from "./data.js";

const SHORT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const amount = (value: number): string => (Math.abs(value) < 1000 ? SHORT : WHOLE).format(value);
export const compact = (value: number): string => COMPACT.format(value).replace("K", "k");
export const fixed = (value: number, digits = 1): string =>
  value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
export const percent = (share: number, digits = 0): string => `${fixed(100 * share, digits)}%`;
export const change = (share: number): string => percent(share, 1).replace(/^(?=\d)(?!0\.0%)/, "+");
export const plural = (count: number, noun: string): string =>
  `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
export const duration = (ms: number): string => (ms < 1000 ? `${amount(ms)} ms` : `${amount(ms / 1000)} s`);

export function bytes(count: number): string {
  if (count < 1000) return `${amount(count)} B`;
  return count < 1e6 ? `${amount(count / 1e3)} kB` : `${amount(count / 1e6)} MB`;
}

/** One episode gives no interval, and both ends are then the estimate. */
export const range = (
  { ci95: [low, high] }: Pick<Estimate, "ci95">,
  show: (value: number) => string,
): string => (low === high ? "" : `${show(low)} to ${show(high)}`);

/** A consensus setting's value, in the unit that its name carries. */
export function setting(key: string, value: unknown): string {
  if (typeof value !== "number") return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
  if (key.endsWith("Ms")) return duration(value);
  if (key.endsWith("Bytes")) return bytes(value);
  return key.endsWith("Share") ? percent(value) : amount(value);
}

/** "blockIntervalMs" becomes "block interval". */
export const settingName = (key: string): string =>
  key
    .replace(/Ms$/, "")
    .replace(/Bytes$/, "Size")
    .replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

export const settings = (action: Record<string, unknown>): string =>
  Object.entries(action)
    .map(([key, value]) => (typeof value === "string" ? value : `${settingName(key)} ${setting(key, value)}`))
    .join(", ");

/** Where nothing became final, the age of those that wait is only the least that the latency will be. */
export function latency({ throughputTps, latencyMs }: { throughputTps: number; latencyMs: number }): string {
  if (throughputTps > 0) return duration(latencyMs);
  return latencyMs > 0 ? `over ${duration(latencyMs)}, none final` : "none final";
}
