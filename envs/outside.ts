// Settings by name can ask for more than any point of the action space does. This tells when they do.
import { isDeepStrictEqual } from "node:util";
import { isMined } from "../src/core.js";
import { mergeConsensus } from "../src/scenario/merge.js";
import type { Consensus } from "../src/scenario/schema.js";
import { committeeSizeOf } from "../src/sim/ledger/epoch.js";
import { miningIntervalAt } from "./actions.js";
import type { ActionSettings } from "./settings.js";
import type { ActionSpace, NamedAction } from "./types.js";

/** What a step would run with if its action named nothing but the protocol. */
export interface Present {
  config: Consensus;
  gossipFanout: number;
  nodes: number;
}

/** The settings that an action changes to a value which the space does not offer. */
export function settingsOutside(
  action: NamedAction,
  { config, gossipFanout, nodes }: Present,
  { dimensions }: ActionSpace,
  actions: ActionSettings,
): string[] {
  const levelsOf = (name: string): unknown[] => {
    const levels = dimensions.find((dimension) => dimension.name === name)?.levels ?? [];
    if (name !== "blockIntervalMs" || !isMined(action.protocol ?? config.protocol)) return levels;
    return levels.map((_, index) => miningIntervalAt(actions, index, levels.length));
  };
  const outside = (asked: object, present: Record<string, unknown>): string[] =>
    Object.entries(asked)
      .filter(([, value]) => value !== undefined)
      .filter(([name, value]) => !isDeepStrictEqual(value, present[name]) && !levelsOf(name).includes(value))
      .map(([name]) => name);

  // A committee counts by its size, whether it is given as a number or as a share.
  const { committee, committeeShare, settings = {}, ...plain } = action;
  const sizeWith = (change: Partial<Consensus>): number =>
    committeeSizeOf(mergeConsensus(config, change), nodes);
  const sizes = [{}, ...levelsOf("committeeShare").map((share) => ({ committeeShare: share as number }))].map(
    sizeWith,
  );
  return [
    ...outside(plain, { ...config, gossipFanout }),
    ...(sizes.includes(sizeWith({ committee, committeeShare }))
      ? []
      : [committee ? "committee" : "committeeShare"]),
    ...outside(settings, config.settings ?? {}),
  ];
}
