import { type ConsensusEnv, makeEnv } from "../envs/index.js";
import type { EnvId, ScenarioSource } from "../envs/types.js";
import { InputError, quote } from "../src/errors.js";
import { episodeSeeds } from "../training/seeds.js";
import { type Arena, type ArenaOptions, stageOf, withArena } from "./arena.js";
import { tuneFixed } from "./best-fixed.js";
import { compare, type Entry } from "./compare.js";
import type { Played } from "./episode.js";
import { type External, externalEpisodes } from "./external.js";
import { createAgent, type Player, playerOf } from "./players.js";
import { EVALUATION_VERSION, type Evaluation } from "./result.js";
import { mean } from "./statistics.js";
import type { Stage } from "./worker.js";

export const MAX_EPISODES = 10_000;

export interface EpisodeOptions extends ArenaOptions {
  /** Default `Trilemma-v0`. */
  env?: EnvId;
  /** Default `consortium`. */
  scenario?: ScenarioSource;
  /** Default 30. */
  episodes?: number;
  /** Picks the evaluation episodes; default 1. */
  seed?: number;
}

export interface EvaluateOptions extends EpisodeOptions {
  /** Built-in names, run folders and module paths. */
  agents: string[];
  /** Episodes played elsewhere. They follow the agents in the result. */
  external?: External[];
  /** Keeps every step of each agent's first episode. */
  record?: boolean;
}

/** One scenario's evaluation episodes, which any number of players can then play. */
export class Contest {
  readonly env: ConsensusEnv;
  readonly stage: Stage;
  readonly seeds: number[];
  readonly label: string;
  private readonly seed: number;
  private readonly startedMs = performance.now();

  constructor(
    readonly arena: Arena,
    { env = "Trilemma-v0", scenario = "consortium", episodes = 30, seed = 1 }: EpisodeOptions,
  ) {
    if (!Number.isInteger(episodes) || episodes < 1 || episodes > MAX_EPISODES)
      throw new InputError(
        `Invalid episodes: ${episodes}. Allowed: a whole number from 1 to ${MAX_EPISODES}.`,
      );
    this.env = makeEnv(env, { scenario });
    this.stage = stageOf(env, this.env.scenario);
    this.seed = seed;
    this.seeds = episodeSeeds("evaluation", seed, episodes);
    this.label = typeof scenario === "string" ? scenario : (scenario.name ?? "unnamed");
  }

  /** Plays every episode, with one player or with one an episode. */
  async play(name: string, players: Player | Player[], record = false): Promise<Entry> {
    let done = 0;
    this.arena.progress(name, done, this.seeds.length);
    const one = async (seed: number, index: number): Promise<Played> => {
      const player = Array.isArray(players) ? players[index] : players;
      // Always recorded, so that the saved episode serves a later report too.
      const played = await this.arena.play(this.stage, player, seed, index === 0);
      this.arena.progress(name, ++done, this.seeds.length);
      return played;
    };
    const played = await Promise.all(this.seeds.map(one));
    return {
      name,
      episodes: played.map(({ episode }) => episode),
      decisionMs: mean(played.map(({ decisionMs }) => decisionMs)),
      ...(record && { recording: played[0].recording }),
    };
  }

  /** The player behind an agent's name. The two references are tuned first. */
  async player(name: string): Promise<Player> {
    const player = playerOf(name);
    if (player) return player;
    const { actions } = await tuneFixed(this.arena, this.stage);
    return name === "best-fixed"
      ? { kind: "constant", action: actions[0] }
      : { kind: "clairvoyant", starts: actions };
  }

  async enter(name: string, record = false): Promise<Entry> {
    const player = await this.player(name);
    return {
      ...(await this.play(name, player, record)),
      ...(name === "best-fixed" &&
        player.kind === "constant" && { action: this.env.namedAction(player.action) }),
      ...(player.kind === "run" && { runFolder: name }),
    };
  }

  /** Refuses a bad name, folder or module now, and not after minutes of search. */
  async check(names: string[]): Promise<void> {
    for (const name of names) {
      const player = playerOf(name);
      if (player) (await createAgent(player, this.env)).dispose?.();
    }
  }

  async replay(external: External, record = false): Promise<Entry> {
    const { name } = external;
    const given = externalEpisodes(external, this.stage.env, this.seeds);
    const players = given.map(({ actions }): Player => ({ kind: "replay", name, actions }));
    const entry = await this.play(name, players, record);
    entry.episodes.forEach(({ seed, steps, return: scored }, index) => {
      const { actions, return: claimed = scored } = given[index];
      // Rewards may have passed through 32-bit floats on their way.
      if (actions.length === steps && Math.abs(claimed - scored) <= 1e-4 * steps) return;
      throw new InputError(
        `${quote(name)} has ${actions.length} actions and a return of ${claimed} on seed ${seed}, but their replay has ${steps} steps and a return of ${scored}. Was it played on this scenario?`,
      );
    });
    return { ...entry, decisionMs: external.decisionMs ?? null };
  }

  result(entries: Entry[]): Evaluation {
    return {
      version: EVALUATION_VERSION,
      env: this.stage.env,
      scenario: this.label,
      seed: this.seed,
      seeds: this.seeds,
      episodeSteps: this.env.episodeSteps,
      agents: compare(entries),
      timing: {
        wallSeconds: (performance.now() - this.startedMs) / 1000,
        decisionMs: entries.map(({ decisionMs }) => decisionMs),
      },
    };
  }
}

/** Plays agents on the same unseen episodes and compares them. */
export function evaluate(options: EvaluateOptions): Promise<Evaluation> {
  const { agents, external = [], record } = options;
  return withArena(options, async (arena) => {
    if (agents.length + external.length === 0) throw new InputError("There is no agent to evaluate.");
    const taken = external.find(({ name }) => name === "best-fixed" || name === "clairvoyant");
    if (taken)
      throw new InputError(`${quote(taken.name)} names a reference. Give the episodes another name.`);
    const contest = new Contest(arena, options);
    await contest.check(agents);
    const replayed: Entry[] = [];
    for (const episodes of external) replayed.push(await contest.replay(episodes, record));
    const entries: Entry[] = [];
    for (const name of agents) entries.push(await contest.enter(name, record));
    return contest.result([...entries, ...replayed]);
  });
}
