import { type Levels, nearestLevels } from "../agents/levels.js";
import { levelCounts } from "../agents/spaces.js";
import { makeEnv } from "../envs/index.js";
import type { Scenario } from "../src/scenario/schema.js";
import { episodeSeed } from "../training/seeds.js";
import { type Effort, Race } from "./race.js";
import type { EpisodeRunner } from "./runner.js";
import type { EnvConfig } from "./worker.js";

/** The more that a scenario's episodes differ, the more of them a comparison needs. */
export function effortFor({ variants, regimes, faults }: Scenario): Record<"rough" | "careful", Effort> {
  if (variants) return { rough: [6, 6], careful: [8, 32] };
  if ((regimes?.choices.length ?? 0) > 1 || faults.flaky) return { rough: [2, 2], careful: [4, 16] };
  return { rough: [1, 1], careful: [2, 8] };
}

export interface Tuned {
  /** The best constant action, then the best of each other protocol. */
  actions: Levels[];
  /** Tuning episodes that the search played. */
  episodes: number;
}

/** One set of tuning episodes serves every evaluation seed, so a search is paid for once. */
export const tuningSeed = (episode: number): number => episodeSeed("tuning", 0, episode);

/** Searches the constant actions on tuning episodes. */
export function tuneFixed(
  runner: EpisodeRunner,
  envConfig: EnvConfig,
  task = "tuning best-fixed",
): Promise<Tuned> {
  return runner.cached(["best-fixed", envConfig.key], async () => {
    const { actionSpace, scenario } = makeEnv(envConfig.env, { scenario: JSON.parse(envConfig.scenario) });
    let done = 0;
    const race = new Race(async (action, index) => {
      const { episode } = await runner.play(envConfig, { kind: "constant", action }, tuningSeed(index));
      runner.progress(task, ++done);
      return episode.return;
    }, levelCounts(actionSpace));
    const start = nearestLevels(actionSpace, scenario.consensus);
    const { rough, careful } = effortFor(scenario);
    return { actions: await race.search(start, rough, careful), episodes: race.episodes };
  });
}
