// A backlog tempts a policy to ask for larger blocks. If those outlast the timeout, the backlog only grows. PPO does
// not learn the way out, since every action there earns nothing for longer than it looks ahead.

import { readObservation } from "../../../envs/observation.js";
import { dimensionOf, type Levels } from "../../levels.js";
import type { Spaces } from "../../spaces.js";

const BYTES_PER_MS_AT_1_MBPS = 125;

/** For a chain that is behind. While rounds fail, keeps the block to what a leader can send within the timeout. */
export function guarded(levels: Levels, observation: Float32Array, spaces: Spaces): Levels {
  const { dimensions } = spaces.actionSpace;
  const block = dimensionOf(dimensions, "blockBytes");
  if (block < 0) return levels;
  const seen = readObservation(observation, spaces.observationSpace);
  if (seen.failedRounds === 0) return levels;

  const asked = (setting: "timeoutMs" | "committeeShare"): number => {
    const at = dimensionOf(dimensions, setting);
    return at < 0 ? seen[setting] : Number(dimensions[at].levels[levels[at]]);
  };
  const peers = Math.max(1, asked("committeeShare") * seen.nodes - 1);
  const sendable = (asked("timeoutMs") * seen.bandwidthMbps * BYTES_PER_MS_AT_1_MBPS) / peers;
  const sizes = dimensions[block].levels.map(Number);
  if (sizes[levels[block]] <= sendable) return levels;
  const fitting = Math.max(Math.min(...sizes), ...sizes.filter((size) => size <= sendable));
  return levels.with(block, sizes.indexOf(fitting));
}
