import type { Block } from "../ledger/block.js";
import type { Context } from "./protocol.js";

export { proposerOf } from "../ledger/leaders.js";

export { roundTimeoutMs } from "./timeouts.js";

/** Keeps time moving even where nothing else takes any. */
const MIN_INTERVAL_MS = 0.001;

/** When a child of `parent` may be proposed: once the block interval has passed, and execution has kept up. */
export function proposalDueMs(context: Context, parent: Block = context.tip): number {
  const intervalMs = Math.max(context.epoch.config.blockIntervalMs, MIN_INTERVAL_MS);
  return Math.max(context.nowMs, parent.builtMs + intervalMs, context.blockedUntilMs ?? 0);
}

/**
 * When to send again. Waiting for the uplink keeps repeats from piling up behind each other. So does waiting for
 * the CPU: if all repeat faster than they can check each other's repeats, the queues never drain.
 */
export function resendMs(context: Context): number {
  return Math.max(context.uplinkFreeMs + context.epoch.config.timeoutMs, context.cpuFreeMs);
}
