import { totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { MEBIBYTE } from "../envs/threads/budget.js";
import { WireError } from "./wire.js";

export interface Limits {
  /** A larger request gets an error. One of four times the size loses its connection. */
  frameBytes: number;
  /** Lists and objects within each other. */
  nesting: number;
  /** Nodes in one simulation. */
  nodes: number;
  /** Simulated time in one step. Arrivals cost work even where no event happens. */
  stepSeconds: number;
  sessions: number;
  envsPerSession: number;
  /** Environments in all sessions together. */
  envs: number;
  /** Simulated events in one request, shared evenly by the environments of its session. */
  eventsPerRequest: number;
  /** Requests that wait for one session. */
  queuedRequests: number;
  /** A session that gets no request for this long is closed; 0 for never. */
  idleSeconds: number;
  /** A request that has had this much of a thread's time fails, and a thread stuck for as long is ended; 0 for never. */
  stallSeconds: number;
  /** The estimated memory of all environments together. */
  memoryBytes: number;
}

/** A container may have less than its machine. Where it has no limit, Node reports none or a huge one. */
const machineBytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);

/** A worker's old generation, where episodes end up. V8 reports its limit only with the young one added. */
function oldGenerationBytes(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const given = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return given > 0 ? given * MEBIBYTE : getHeapStatistics().heap_size_limit - 48 * MEBIBYTE;
}

/** What environments may hold of a thread's heap. The rest is for code, garbage, and growth between weighings. */
export const THREAD_HEAP_BYTES = Math.floor(0.6 * (oldGenerationBytes() - 16 * MEBIBYTE));

export const DEFAULT_LIMITS: Limits = {
  frameBytes: 16 * 2 ** 20,
  nesting: 32,
  nodes: 256,
  stepSeconds: 3600,
  sessions: 1024,
  envsPerSession: 256,
  envs: 4096,
  eventsPerRequest: 100_000_000,
  queuedRequests: 256,
  idleSeconds: 1800,
  stallSeconds: 120,
  memoryBytes: MEBIBYTE * Math.floor((0.75 * machineBytes) / MEBIBYTE),
};

/** A value of one byte can decode to an object of fifty, so their number has a bound of its own. */
export const mostValues = (limits: Limits): number => Math.ceil(limits.frameBytes / 8);

export function requireWithin(amount: number, most: number, what: string): void {
  if (amount > most)
    throw new WireError("limit", `Too many ${what}: ${amount}, and this server allows ${most}.`);
}
