// The defaults of the ways to spread transactions. None is written into a parsed scenario.
import {
  type Dissemination,
  type MempoolSettings,
  mempoolSchema,
  type Network,
  type RelaySettings,
  relaySchema,
  type Scenario,
} from "./schema.js";

const DEFAULT_MEMPOOL = Object.freeze(mempoolSchema.parse({}));
const DEFAULT_RELAY = Object.freeze(relaySchema.parse({}));

/** What holds while `consensus.dissemination` is absent. */
export const defaultDissemination = ({ mempool }: Pick<Scenario, "mempool">): Dissemination =>
  mempool ? "batches" : "leader";

export const batchSettingsOf = ({ mempool }: Pick<Scenario, "mempool">): MempoolSettings =>
  mempool ?? DEFAULT_MEMPOOL;

export const relayOf = ({ relay }: Network): RelaySettings => relay ?? DEFAULT_RELAY;
