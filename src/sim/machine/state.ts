import type { Machine } from "../../scenario/hardware.js";

/** A host's machine at work. */
export interface Hardware {
  machine: Machine;
  /** When each core will have done the work that is queued. */
  coresFreeMs: number[];
  storeFreeMs: number;
  storeBusyMs: number;
  /** When it last began a durable write. Whatever else it sends at that instant shares the write. */
  writtenMs: number;
}
