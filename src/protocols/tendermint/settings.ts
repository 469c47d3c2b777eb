import { resolveSettings } from "../../scenario/protocol-settings.js";
import type { Consensus } from "../../scenario/schema.js";
import type { Setting } from "../../scenario/setting.js";
import type { Epoch } from "../../sim/ledger/epoch.js";
import { roundTimeoutMs } from "../../sim/protocol/rounds.js";
import { allToAll } from "../pbft/model.js";

export const settings: Record<string, Setting> = {
  intervalFrom: {
    type: "choice",
    choices: ["proposal", "commit"],
    default: "proposal",
    description: "What the block interval runs from; from the commit, it is CometBFT's timeout_commit",
  },
  stepTimeoutMs: {
    type: "number",
    fuzz: [8, 16],
    description: "The wait for more prevotes or precommits after a quorum; by default a third of timeoutMs",
  },
  stepTimeoutDeltaMs: {
    type: "number",
    fuzz: [1, 8],
    description: "Each failed round adds this to that wait; by default it grows in step with the timeout",
  },
};

type Configured = Pick<Epoch, "config" | "settings">;

export const pauseMs = ({ config, settings }: Configured): number =>
  settings.intervalFrom === "commit" ? config.blockIntervalMs : 0;

const stepTimeoutMs = ({ config, settings }: Configured): number =>
  (settings.stepTimeoutMs as number | undefined) ?? config.timeoutMs / 3;

/** The wait for more votes in `round`. */
export function stepWaitMs(epoch: Configured, round: number): number {
  const { timeoutMs, maxTimeoutMs = Number.POSITIVE_INFINITY } = epoch.config;
  const firstMs = stepTimeoutMs(epoch);
  const deltaMs = epoch.settings.stepTimeoutDeltaMs as number | undefined;
  if (deltaMs === undefined) return (roundTimeoutMs(epoch, round) * firstMs) / timeoutMs;
  return Math.max(firstMs, Math.min(firstMs + round * deltaMs, maxTimeoutMs));
}

const configured = (config: Consensus): Configured => ({ config, settings: resolveSettings(config) });

export const model = allToAll({
  proposerVotes: true,
  pauseMs: (config) => pauseMs(configured(config)),
  nilWaitMs: (config) => stepTimeoutMs(configured(config)),
});
