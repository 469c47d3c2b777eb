// `best-fixed` on v1. Every protocol is tuned, and the closer it comes to winning, the more steps it gets.
import type { Choices } from "../../agents/choices.js";
import { dimensionOf, distinct, type Levels, same } from "../../agents/levels.js";
import type { ConsensusEnv } from "../../envs/env.js";
import type { Effort } from "../race.js";
import { sum } from "../statistics.js";
import { type Arena, Purse } from "./arena.js";
import { byVariety, Contest, isFamily } from "./contest.js";
import { testableFeatures } from "./features.js";
import type { Script } from "./tasks.js";

/** Steps of an abridged episode, after its first. */
const SCREENING_STEPS = 12;
/** Each stage's share of the steps that are left when it begins. The last has all the rest. */
const SHARES = { scout: 0.1, all: 0.35, contenders: 0.42, final: 0.3, lean: 0.7, family: 0.5 };
/** In a family, a few deployments can favour any protocol. So this share of a stage ranks its results on more of them. */
const FAMILY_RANKING = { share: 0.35, episodes: 32 };
const MAX_CONTENDERS = 4;
/** A contender needs about this many episodes for a climb. */
const CLIMB_EPISODES = 20;
const MAX_SPECIALISTS = 4;
/** A step's reward differs by this much by chance. */
const STEP_NOISE = 0.01;

export interface FixedResult {
  /** The best constant action, then the best of each other protocol. */
  actions: Levels[];
  /** Other actions that were the best for a part of an episode. */
  specialists: Levels[];
  steps: number;
}

const constant = (levels: Levels): Script => ({ features: [], actions: [levels] });

class FixedSearch {
  private readonly screening: Contest<Levels>;
  private readonly whole: Contest<Levels>;
  /** How often each dimension has been tried, under each protocol. */
  private readonly tries: number[][];
  private readonly family: boolean;
  private readonly screened = new Map<string, Levels>();

  constructor(
    arena: Arena,
    private readonly env: ConsensusEnv,
    private readonly choices: Choices,
  ) {
    this.tries = choices.dimensions[0].levels.map(() => choices.dimensions.map(() => 0));
    this.family = isFamily(env.scenario);
    this.whole = new Contest(arena, constant);
    this.screening = new Contest(arena.abridged(env, SCREENING_STEPS), (levels) => {
      this.screened.set(String(levels), levels);
      return constant(levels);
    });
  }

  async run(purse: Purse): Promise<Levels[]> {
    const { choices, screening, whole } = this;
    const { start } = choices;
    const [rough, careful, final] = byVariety(this.env.scenario, [
      [2, 4, 6],
      [4, 8, 16],
      [6, 16, 32],
    ]);
    const roomy = choices.canonical(this.roomy(start));
    await this.arrange(screening, roomy, 2 * careful, purse);
    const scouts = [[choices.canonical(start), roomy]];
    const [scout] = await this.climbAll(screening, scouts, rough, purse.part(SHARES.scout));

    const starts = choices.protocols.map((protocol) => {
      const own = choices.canonical(start.with(0, protocol));
      const borrowed = choices.withProtocolOf(scout, own);
      return [borrowed, ...this.spreadings(choices.canonical(this.roomy(borrowed))), own];
    });
    const all = await this.climbAll(screening, starts, rough, purse.part(SHARES.all));

    const stage = purse.part(SHARES.contenders);
    const affordable = Math.floor(stage.steps / screening.arena.episodeSteps / CLIMB_EPISODES);
    const close = all.slice(0, Math.max(2, Math.min(MAX_CONTENDERS, affordable)));
    const swaps = close.map((own) => [own, ...close.map((other) => choices.withProtocolOf(other, own))]);
    const ranked = [...(await this.climbAll(screening, swaps, careful, stage)), ...all.slice(close.length)];

    // Abridged episodes understate backlogs, so whole ones have the last word.
    if (whole.arena !== screening.arena) await this.arrange(whole, ranked[0], final, purse, 0.2);
    const race = purse.part(SHARES.final);
    const least = this.family ? Math.min(careful, Math.ceil(race.steps / whole.arena.episodeSteps / 3)) : 1;
    const effort = this.effort(whole, race.steps * 2, final, Math.max(1, least));
    const winner = await whole.challenge(ranked[0], ranked.slice(1), effort, race);
    // Where too few whole episodes are left for a climb, they only confirm one.
    const lean = purse.steps < 2 * CLIMB_EPISODES * whole.arena.episodeSteps;
    const [last, most] = lean ? [screening, careful] : [whole, final];
    const left = purse.part(lean ? SHARES.lean : this.family ? SHARES.family : 1);
    let [first, max] = this.effort(last, left.steps, most, Math.max(2, effort[1]));
    let best = winner;
    // A move may have lost on a few episodes by chance, so what is left gives each more.
    for (; first < 2 * max; first *= 2)
      best = await this.climb(last, [best], [Math.min(first, max), max], left);
    if (lean) best = await whole.challenge(winner, [best], this.effort(whole, 6 * purse.steps, final), purse);
    if (this.family) best = await this.withHeadroom(best, final, purse);
    return [best, ...ranked.filter(([protocol]) => protocol !== best[0])];
  }

  /** A small block ties in most deployments and chokes a few, which a first rung misses. So it must beat a large one. */
  private async withHeadroom(best: Levels, most: number, purse: Purse): Promise<Levels> {
    const roomy = this.choices.canonical(this.roomy(best, ["blockBytes"]));
    const count = Math.min(most, Math.floor(purse.steps / this.whole.arena.episodeSteps / 2));
    if (same(roomy, best) || count < 1) return roomy;
    return this.whole.challenge(roomy, [best], [count, count], purse);
  }

  /** Picks, one at a time, the screened action that adds most if each step could have its own. */
  async specialists(best: Levels, purse: Purse): Promise<Levels[]> {
    const { arena } = this.screening;
    const rewardsOf = async (levels: Levels): Promise<number[][]> =>
      Promise.all([0, 1].map(async (at) => (await arena.known(constant(levels), at))?.rewards ?? []));
    await this.screening.scores(best, 2, purse);
    let covered = await rewardsOf(best);
    const candidates = [...this.screened].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, levels]) => levels);
    const rewards = await Promise.all(candidates.map(rewardsOf));
    const found: Levels[] = [];
    while (found.length < MAX_SPECIALISTS) {
      // The first step holds the switch from the scenario's own settings.
      const excess = (own: number[], episode: number): number[] =>
        own.map((reward, step) => (step > 0 && reward - covered[episode][step] - STEP_NOISE) || 0);
      const gains = rewards.map((own) => sum(own.flatMap(excess).filter((gain) => gain > 0)));
      const at = gains.indexOf(Math.max(...gains));
      if (!(gains[at] > 0)) break;
      found.push(candidates[at]);
      covered = covered.map((own, episode) =>
        own.map((reward, step) => Math.max(reward, rewards[at][episode][step] ?? reward)),
      );
    }
    return found;
  }

  private async arrange(
    { arena }: Contest<Levels>,
    levels: Levels,
    most: number,
    purse: Purse,
    share = 0.04,
  ) {
    const count = Math.min(most, Math.floor((share * purse.steps) / arena.episodeSteps));
    const features = testableFeatures(this.env.observationSpace);
    if (count > 2) await arena.arrange({ features, actions: [levels] }, count, purse);
  }

  /** Climbs from each list of starts with an equal part of the purse, and ranks the results. */
  private async climbAll(contest: Contest<Levels>, starts: Levels[][], most: number, purse: Purse) {
    const kept = this.family && starts.length > 1 ? FAMILY_RANKING.share : 0;
    const further = Math.floor((kept * purse.steps) / starts.length / contest.arena.episodeSteps);
    const parts = starts.map(() => purse.part((1 - kept) / starts.length));
    const effort = this.effort(contest, parts[0].steps, most);
    const climb = async (from: Levels[], at: number): Promise<Levels> => {
      await contest.scores(from[0], effort[1], parts[at]);
      return this.climb(contest, from, effort, parts[at]);
    };
    const count = Math.min(FAMILY_RANKING.episodes, effort[1] + further);
    return contest.rank(await Promise.all(starts.map(climb)), count, purse);
  }

  /** One dimension at a time. Wider moves are tried only when no near one gains. */
  private async climb(contest: Contest<Levels>, starts: Levels[], effort: Effort, purse: Purse) {
    const { choices } = this;
    const { near, pairs, far } = choices.moves;
    const [first, ...others] = distinct(starts);
    const tries = this.tries[first[0]];
    let best = await contest.challenge(first, others, effort, purse);
    const gains = async (moves: typeof near): Promise<boolean> => {
      const before = best;
      best = await contest.challenge(best, choices.reach(best, moves), effort, purse);
      return !same(before, best);
    };
    for (let moved = true; moved; ) {
      moved = false;
      // The purse may run out in the middle of a pass, so the next climb takes up what this one did not reach.
      for (const at of [...tries.keys()].sort((a, b) => tries[a] - tries[b])) {
        const before = purse.steps;
        while (await gains(near.filter(([change]) => change.at === at))) moved = true;
        if (purse.steps < before) tries[at]++;
      }
      moved ||= (await gains(far)) || (await gains(pairs));
    }
    return best;
  }

  /** As many episodes for a comparison as leave room for about a dozen. */
  private effort({ arena }: Contest<Levels>, steps: number, most: number, least = 1): Effort {
    const max = Math.min(most, Math.max(least, Math.round(steps / arena.episodeSteps / 12)));
    return [Math.ceil(max / 4), max];
  }

  /** With large blocks and a long timeout. A chain that is overloaded earns nothing, and shows no way to climb. */
  private roomy(levels: Levels, names = ["blockBytes", "timeoutMs"]): Levels {
    const { dimensions } = this.choices;
    const high = (at: number): number => Math.round(0.7 * (dimensions[at].levels.length - 1));
    const raised = names.map((name) => dimensionOf(dimensions, name));
    return levels.map((level, at) => (raised.includes(at) ? Math.max(level, high(at)) : level));
  }

  /** The action with each way to spread transactions, which decides more than any other parameter. */
  private spreadings(levels: Levels): Levels[] {
    const { choices } = this;
    const at = dimensionOf(choices.dimensions, "dissemination");
    const moves = choices.moves.near.filter(([change]) => change.at === at);
    return [...choices.reach(levels, moves).reverse(), levels];
  }
}

export async function searchFixed(
  arena: Arena,
  env: ConsensusEnv,
  choices: Choices,
  steps: number,
): Promise<FixedResult> {
  const purse = new Purse(steps);
  const search = new FixedSearch(arena, env, choices);
  const actions = await search.run(purse.part(0.99));
  return { actions, specialists: await search.specialists(actions[0], purse), steps: steps - purse.steps };
}
