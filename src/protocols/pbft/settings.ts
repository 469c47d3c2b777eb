import type { Setting } from "../../scenario/setting.js";
import type { Epoch } from "../../sim/ledger/epoch.js";

/** The settings of PBFT, which its relatives share. */
export const settings: Record<string, Setting> = {
  roundChange: {
    type: "choice",
    choices: ["quorum", "timer", "timer-early"],
    default: "quorum",
    description:
      "Whether a round's timer starts once a quorum asks for it, or at once as in Besu; early also joins f + 1 others",
  },
};

/** Whether a node goes on to the next round by its timer alone, so that an outage runs the timeout up. */
export const movesAlone = ({ settings }: Epoch): boolean => settings.roundChange !== "quorum";

/** Whether a node follows f + 1 others into a later round, and not only a quorum. */
export const joinsEarly = ({ settings }: Epoch): boolean => settings.roundChange !== "timer";
