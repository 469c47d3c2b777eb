import { Console } from "node:console";
import { isMainThread } from "node:worker_threads";
import { type ConsensusEnv, makeEnv } from "../envs/env.js";
import type { EnvId } from "../envs/types.js";
import { loadedPlugins, loadPlugin } from "../src/core.js";
import { InputError } from "../src/errors.js";
import { type Played, playEpisode } from "./episode.js";
import { createAgent, type Player } from "./players.js";

/** Where episodes are played. */
export interface Stage {
  env: EnvId;
  /** As JSON, which reaches a thread far sooner than an object. */
  scenario: string;
  /** A digest of the two. */
  key: string;
}

export interface Match {
  stage: Stage;
  player: Player;
  seed: number;
  record: boolean;
  plugins: string[];
}

// What a user's agent prints must not end up in the JSON on standard output.
if (!isMainThread) globalThis.console = new Console(process.stderr);

// Checking a large scenario costs more than an episode, and matches on one stage come in runs.
let latest: { key: string; env: ConsensusEnv } | undefined;

/** Bad input comes back as a value, as an error loses its class between threads. */
export async function playMatch(match: Match): Promise<Played | { refusal: string }> {
  const { stage, player, seed, record, plugins } = match;
  try {
    for (const plugin of plugins) if (!loadedPlugins().includes(plugin)) await loadPlugin(plugin);
    if (latest?.key !== stage.key)
      latest = { key: stage.key, env: makeEnv(stage.env, { scenario: JSON.parse(stage.scenario) }) };
    const env = latest.env.clone();
    const agent = await createAgent(player, env);
    try {
      return await playEpisode(env, agent, seed, record);
    } finally {
      agent.dispose?.();
    }
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}
