import type { Piscina } from "piscina";

/** Ends a pool that may still have work, whose tasks then reject. */
export function endPool(pool: Piscina): Promise<void> {
  // Piscina reports an answer that was already on its way as an error, which would end the process.
  pool.on("error", () => {});
  return pool.destroy();
}
