import { parse } from "smol-toml";
import { InputError, quote } from "../src/errors.js";
import { TextFile } from "../src/files/text.js";
import type { Consensus } from "../src/scenario/schema.js";

const MAX_CONFIG_BYTES = 1_000_000;
const UNIT_MS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};
const DURATION_PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|ms|s|m|h)/g;

export interface NodeTimeouts {
  proposeMs: number;
  precommitMs: number;
  commitMs: number;
}

const DEFAULT_TIMEOUTS: NodeTimeouts = { proposeMs: 3000, precommitMs: 1000, commitMs: 1000 };

/** Reads the timeouts of a CometBFT config.toml. One that it leaves out has CometBFT's default. */
export function readNodeTimeouts(path: string): NodeTimeouts {
  const text = new TextFile(path, MAX_CONFIG_BYTES).text();
  let table: unknown;
  try {
    table = parse(text, { integersAsBigInt: true }).consensus;
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${(error as Error).message}`);
  }
  if (typeof table !== "object" || table === null) {
    throw new InputError(`${path} has no [consensus] table. Is it a CometBFT config.toml?`);
  }
  const values = table as Record<string, unknown>;
  const read = (key: string): number | undefined => {
    if (values[key] === undefined) return undefined;
    const ms = durationMs(String(values[key]));
    if (ms <= 1e9) return ms;
    throw new InputError(`${path}: ${key} is ${quote(values[key])}. Expected a duration such as "1.5s".`);
  };
  return {
    proposeMs: read("timeout_propose") ?? DEFAULT_TIMEOUTS.proposeMs,
    precommitMs: read("timeout_precommit") ?? DEFAULT_TIMEOUTS.precommitMs,
    commitMs: read("timeout_commit") ?? DEFAULT_TIMEOUTS.commitMs,
  };
}

/** A Go duration such as "1m30s", or NaN. */
function durationMs(text: string): number {
  if (text === "0") return 0;
  if (text === "" || text.length > 100 || text.replace(DURATION_PART, "") !== "") return Number.NaN;
  return [...text.matchAll(DURATION_PART)].reduce(
    (sum, [, size, unit]) => sum + Number(size) * UNIT_MS[unit],
    0,
  );
}

/** CometBFT's timeouts in the simulator's terms. Without them, the fit looks for the two main ones. */
export function timingOf(timeouts: NodeTimeouts | undefined): Partial<Consensus> {
  const settings = { intervalFrom: "commit", stepTimeoutMs: (timeouts ?? DEFAULT_TIMEOUTS).precommitMs };
  if (!timeouts) return { settings };
  return { blockIntervalMs: timeouts.commitMs, timeoutMs: Math.max(1, timeouts.proposeMs), settings };
}
