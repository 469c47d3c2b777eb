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
  /** A worker that spends this long on one request is ended; 0 for never. */
  stallSeconds: number;
}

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
};

/** A value of one byte can decode to an object of fifty, so their number has a bound of its own. */
export const mostValues = (limits: Limits): number => Math.ceil(limits.frameBytes / 8);

export function requireWithin(amount: number, most: number, what: string): void {
  if (amount > most)
    throw new WireError("limit", `Too many ${what}: ${amount}, and this server allows ${most}.`);
}
