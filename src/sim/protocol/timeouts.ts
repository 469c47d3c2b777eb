import type { Epoch } from "../ledger/epoch.js";

/** How long a round may take after `failed` rounds in a row. The cap limits growth, and never shortens a first round. */
export function roundTimeoutMs({ config }: Pick<Epoch, "config">, failed: number): number {
  if (failed === 0) return config.timeoutMs;
  const { timeoutMs, backoff, timeoutDeltaMs, maxTimeoutMs = Number.POSITIVE_INFINITY } = config;
  const grownMs =
    timeoutDeltaMs === undefined ? timeoutMs * backoff ** failed : timeoutMs + failed * timeoutDeltaMs;
  return Math.max(timeoutMs, Math.min(grownMs, maxTimeoutMs));
}
