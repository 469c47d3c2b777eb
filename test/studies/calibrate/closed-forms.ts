// Scenarios whose figures are known on paper, and "measurements" worked out from those formulas.

const BASE = {
  nodes: 4,
  durationSeconds: 5,
  network: { latencyMs: 10, jitter: 0, bandwidthMbps: 1e9 },
  execution: { createBlockMs: 0, validateBlockMs: 0, validateMessageMs: 0, perTransactionMs: 0 },
};

/** A transaction waits half an interval for its block, and then for three phases of a write and a delay each. */
export const PACED = {
  ...BASE,
  consensus: { proposer: "sticky", blockIntervalMs: 100 },
  workload: { tps: 5000, txBytes: 1000 },
} as const;

export const pacedRows = (writeMs: number, delaysMs = [2, 5, 10, 15, 20]) =>
  delaysMs.map((delayMs) => ({
    values: { "network.latencyMs": delayMs } as Record<string, unknown>,
    latencyMs: 50 + 3 * (delayMs + writeMs),
  }));

/** The store takes 1,000 / storeMsPerMb megabytes a second, and a lighter load is committed whole. */
export const BATCHED = {
  ...BASE,
  durationSeconds: 8,
  consensus: { blockIntervalMs: 100, blockBytes: 2e7, timeoutMs: 20_000 },
  mempool: { batchBytes: 200_000 },
};

export const storeRows = (storeMsPerMb: number) =>
  [500, 1000, 2000].flatMap((txBytes) =>
    [0.5, 1.3].map((load) => {
      const mostTps = 1e9 / storeMsPerMb / txBytes;
      return {
        values: { "workload.txBytes": txBytes, "workload.tps": load * mostTps },
        throughputTps: Math.min(load, 1) * mostTps,
      };
    }),
  );
