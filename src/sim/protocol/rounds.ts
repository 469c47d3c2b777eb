import type { Block } from "../ledger/block.js";
import type { Epoch } from "../ledger/epoch.js";
import type { Context } from "./protocol.js";

export { proposerOf } from "../ledger/leaders.js";

/** Keeps time moving even where nothing else takes any. */
const MIN_INTERVAL_MS = 0.001;

/** When a child of `parent` may be proposed: once the block interval has passed, and execution has kept up. */
export function proposalDueMs(context: Context, parent: Block = context.tip): number {
  const intervalMs = Math.max(context.epoch.config.blockIntervalMs, MIN_INTERVAL_MS);
  return Math.max(context.nowMs, parent.builtMs + intervalMs, context.blockedUntilMs ?? 0);
}

/** How long a round may take after `failed` rounds in a row. The cap limits growth, and never shortens a first round. */
export function roundTimeoutMs({ config }: Pick<Epoch, "config">, failed: number): number {
  if (failed === 0) return config.timeoutMs;
  const { timeoutMs, backoff, timeoutDeltaMs, maxTimeoutMs = Number.POSITIVE_INFINITY } = config;
  const grownMs =
    timeoutDeltaMs === undefined ? timeoutMs * backoff ** failed : timeoutMs + failed * timeoutDeltaMs;
  return Math.max(timeoutMs, Math.min(grownMs, maxTimeoutMs));
}

/**
 * When to send again. Waiting for the uplink keeps repeats from piling up behind each other. So does waiting for
 * the CPU: if all repeat faster than they can check each other's repeats, the queues never drain.
 */
export function resendMs(context: Context): number {
  return Math.max(context.uplinkFreeMs + context.epoch.config.timeoutMs, context.cpuFreeMs);
}
