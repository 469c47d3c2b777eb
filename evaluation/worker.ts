import { Console } from "node:console";
import { isMainThread } from "node:worker_threads";
import { type ConsensusEnv, makeEnv } from "../envs/env.js";
import type { EnvId } from "../envs/types.js";
import { loadedPlugins, loadPlugin } from "../src/core.js";
import { InputError } from "../src/errors.js";
import { type AgentSpec, createAgent } from "./agent-specs.js";
import { type Played, playEpisode } from "./episode.js";

/** Where episodes are played. */
export interface EnvConfig {
  env: EnvId;
  /** As JSON, which reaches a thread far sooner than an object. */
  scenario: string;
  /** A digest of the two. */
  key: string;
}

export interface EpisodeJob {
  envConfig: EnvConfig;
  spec: AgentSpec;
  seed: number;
  record: boolean;
  plugins: string[];
}

// What a user's agent prints must not end up in the JSON on standard output.
if (!isMainThread) globalThis.console = new Console(process.stderr);

// Checking a large scenario costs more than an episode, and jobs on one scenario come in a row.
let latest: { key: string; env: ConsensusEnv } | undefined;

/** Bad input comes back as a value, as an error loses its class between threads. */
export async function runJob(job: EpisodeJob): Promise<Played | { refusal: string }> {
  const { envConfig, spec, seed, record, plugins } = job;
  try {
    for (const plugin of plugins) if (!loadedPlugins().includes(plugin)) await loadPlugin(plugin);
    if (latest?.key !== envConfig.key)
      latest = {
        key: envConfig.key,
        env: makeEnv(envConfig.env, { scenario: JSON.parse(envConfig.scenario) }),
      };
    const env = latest.env.clone();
    const agent = await createAgent(spec, env);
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
