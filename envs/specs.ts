// What each environment id means. A released id never changes: a new space or reward gets a new id.
import type { EnvId } from "./types.js";

/** The default choices of v0, in the order of its actions and observations, however many protocols are built in. */
export const V0_PROTOCOLS = ["pbft", "bigfoot", "tendermint", "hotstuff", "ring", "nakamoto"] as const;

export interface EnvSpec {
  /** The settings that an action chooses besides the protocol. */
  readonly dimensions: readonly (
    | "blockBytes"
    | "blockIntervalMs"
    | "timeoutMs"
    | "committeeShare"
    | "proposer"
  )[];
  /** Whether a scenario may add dimensions. */
  readonly extensible: boolean;
}

export const ENV_SPECS: Readonly<Record<EnvId, EnvSpec>> = {
  "Trilemma-v0": {
    dimensions: ["blockBytes", "blockIntervalMs", "timeoutMs", "committeeShare", "proposer"],
    extensible: true,
  },
  "Switch-v0": { dimensions: [], extensible: false },
};
