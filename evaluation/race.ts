import { type Levels, line } from "../agents/levels.js";
import { coordinateSearch } from "../agents/search/coordinate.js";
import { differences, mean, standardError, sum } from "./statistics.js";

/** The return of a constant action on tuning episode number `episode`. */
export type Trial = (levels: Levels, episode: number) => Promise<number>;

/** Episodes that every candidate plays, and that a candidate must play to unseat the incumbent. */
export type Effort = [first: number, most: number];

/** Actions whose returns are closer than this share count as equal. */
const TIE = 0.001;
/** A protocol this far behind the best after a rough search still gets a careful one. */
const CONTENDER = 0.05;
const MAX_CONTENDERS = 2;
const WORST_EPISODES = 2;

/** Compares constant actions on the same episodes, and spends further episodes only on close calls. */
export class Race {
  private readonly returns = new Map<string, Promise<number>>();

  constructor(
    private readonly trial: Trial,
    /** Levels in each dimension. The first is the protocol. */
    private readonly sizes: number[],
  ) {}

  /** The best constant action found from `start`, and the best of every protocol, best first. */
  async search(start: Levels, rough: Effort, careful: Effort): Promise<Levels[]> {
    const parameters = [...this.sizes.keys()].slice(1);
    const leader = await this.climb(start, [...parameters, 0], rough);
    const roughly = line(leader, 0, this.sizes).map((levels) => this.climb(levels, parameters, rough, 1));
    const ranked = await this.rank(await Promise.all(roughly), 2 * careful[0]);
    const close = ranked
      .filter(({ score }) => ranked[0].score - score <= CONTENDER * Math.abs(ranked[0].score))
      .slice(0, MAX_CONTENDERS);
    const finalists = await Promise.all(
      close.map(({ levels }) => this.climb(levels, parameters, careful, 1)),
    );
    const bests = [...finalists, ...ranked.slice(close.length).map(({ levels }) => levels)];

    // Protocols differ most from one episode to the next, so their final is twice as long.
    let best = await this.challenge(bests[0], bests, [2 * careful[0], 2 * careful[1]]);
    for (const visited = new Set<string>(); !visited.has(String(best)); ) {
      visited.add(String(best));
      best = await this.climb(best, parameters, careful, 1);
      best = await this.challenge(best, this.diagonals(best), [Math.max(2, rough[0]), careful[1]]);
      best = await this.audit(best, [rough[0], careful[1]]);
    }
    return [best, ...bests.filter(([protocol]) => protocol !== best[0])];
  }

  /** The incumbent stays to the end, so a few lucky episodes never unseat it. */
  async challenge(incumbent: Levels, candidates: Levels[], [first, most]: Effort): Promise<Levels> {
    let rivals = candidates.filter((levels) => String(levels) !== String(incumbent));
    for (let count = first; rivals.length > 0; count = Math.min(most, 2 * count)) {
      const field = [incumbent, ...rivals];
      const returns = await Promise.all(field.map((levels) => this.play(levels, count)));
      const means = returns.map(mean);
      const leader = means.indexOf(Math.max(...means));
      const tie = TIE * Math.abs(means[leader]);
      if (count >= most) return means[leader] - means[0] > tie ? field[leader] : incumbent;
      const mayBeat = (rival: number, other: number): boolean => {
        const gains = differences(returns[rival], returns[other]);
        return mean(gains) + 2 * standardError(gains) > tie;
      };
      rivals = rivals.filter((_, i) => mayBeat(i + 1, 0) && (i + 1 === leader || mayBeat(i + 1, leader)));
    }
    return incumbent;
  }

  /** Coordinate search by up to `reach` levels at a time. */
  async climb(
    start: Levels,
    dimensions: number[],
    effort: Effort,
    reach = Number.POSITIVE_INFINITY,
  ): Promise<Levels> {
    let best = start;
    const lines = dimensions.map(
      (at) => (from: Levels) =>
        line(from, at, this.sizes).filter((_, level) => Math.abs(level - from[at]) <= reach),
    );
    for (const candidates of coordinateSearch(() => best, lines))
      best = await this.challenge(best, candidates, effort);
    return best;
  }

  /** A rival that lost early may be the one that escapes a rare disaster, so it meets the incumbent's worst. */
  private async audit(incumbent: Levels, [first, most]: Effort): Promise<Levels> {
    const own = await this.play(incumbent, most);
    const worst = [...own.keys()].sort((a, b) => own[a] - own[b]).slice(0, WORST_EPISODES);
    const promising = async (levels: Levels): Promise<Levels[]> => {
      const usual = mean(differences(await this.play(levels, first), own));
      const rare = await Promise.all(worst.map(async (at) => (await this.playOne(levels, at)) - own[at]));
      return sum(rare) + (most - worst.length) * usual > TIE * Math.abs(sum(own)) ? [levels] : [];
    };
    const rivals = [...this.sizes.keys()]
      .slice(1)
      .flatMap((dimension) => line(incumbent, dimension, this.sizes));
    return this.challenge(incumbent, (await Promise.all(rivals.map(promising))).flat(), [most, most]);
  }

  /** One level either way in two parameters at once, to follow a ridge such as block size with interval. */
  private diagonals(levels: Levels): Levels[] {
    const steps = (from: Levels, dimension: number): Levels[] =>
      line(from, dimension, this.sizes).filter((_, level) => Math.abs(level - from[dimension]) === 1);
    const found: Levels[] = [];
    for (let a = 1; a < levels.length; a++)
      for (let b = a + 1; b < levels.length; b++) found.push(...steps(levels, a).flatMap((x) => steps(x, b)));
    return found;
  }

  private async rank(field: Levels[], count: number): Promise<{ levels: Levels; score: number }[]> {
    const scored = field.map(async (levels) => ({ levels, score: mean(await this.play(levels, count)) }));
    return (await Promise.all(scored)).sort((a, b) => b.score - a.score);
  }

  private play(levels: Levels, count: number): Promise<number[]> {
    return Promise.all(Array.from({ length: count }, (_, episode) => this.playOne(levels, episode)));
  }

  private playOne(levels: Levels, episode: number): Promise<number> {
    const key = `${levels}/${episode}`;
    const result = this.returns.get(key) ?? this.trial(levels, episode);
    this.returns.set(key, result);
    return result;
  }

  /** How many episodes have been played. */
  get episodes(): number {
    return this.returns.size;
  }
}
