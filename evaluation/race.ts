import { type Levels, line } from "../agents/levels.js";
import { coordinateSearch } from "../agents/search/coordinate.js";
import { differences, mean, standardError, sum } from "./statistics.js";

/** The return of a constant action on tuning episode number `episode`. */
export type ReturnOf = (levels: Levels, episode: number) => Promise<number>;

/** Episodes that every candidate plays, and that a candidate must play to replace the incumbent. */
export type Effort = [first: number, max: number];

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
    private readonly returnOf: ReturnOf,
    /** Levels in each dimension. The first is the protocol. */
    private readonly counts: number[],
  ) {}

  /** The best constant action found from `start`, and the best of every protocol, best first. */
  async search(start: Levels, rough: Effort, careful: Effort): Promise<Levels[]> {
    const parameters = [...this.counts.keys()].slice(1);
    const leader = await this.climb(start, [...parameters, 0], rough);
    const roughly = line(leader, 0, this.counts).map((levels) => this.climb(levels, parameters, rough, 1));
    const ranked = await this.rank(await Promise.all(roughly), 2 * careful[0]);
    const close = ranked
      .filter(({ score }) => ranked[0].score - score <= CONTENDER * Math.abs(ranked[0].score))
      .slice(0, MAX_CONTENDERS);
    const finalists = await Promise.all(
      close.map(({ levels }) => this.climb(levels, parameters, careful, 1)),
    );
    const bests = [...finalists, ...ranked.slice(close.length).map(({ levels }) => levels)];

    // Protocols differ most from one episode to the next, so their comparison is twice as long.
    let best = await this.challenge(bests[0], bests, [2 * careful[0], 2 * careful[1]]);
    for (const visited = new Set<string>(); !visited.has(String(best)); ) {
      visited.add(String(best));
      best = await this.climb(best, parameters, careful, 1);
      best = await this.challenge(best, this.diagonals(best), [Math.max(2, rough[0]), careful[1]]);
      best = await this.checkWorstCases(best, [rough[0], careful[1]]);
    }
    return [best, ...bests.filter(([protocol]) => protocol !== best[0])];
  }

  /** The incumbent stays to the end, so a few lucky episodes never replace it. */
  async challenge(incumbent: Levels, candidates: Levels[], [first, max]: Effort): Promise<Levels> {
    let challengers = candidates.filter((levels) => String(levels) !== String(incumbent));
    for (let count = first; challengers.length > 0; count = Math.min(max, 2 * count)) {
      const all = [incumbent, ...challengers];
      const returns = await Promise.all(all.map((levels) => this.play(levels, count)));
      const means = returns.map(mean);
      const leader = means.indexOf(Math.max(...means));
      const tie = TIE * Math.abs(means[leader]);
      if (count >= max) return means[leader] - means[0] > tie ? all[leader] : incumbent;
      const mayBeat = (challenger: number, other: number): boolean => {
        const gains = differences(returns[challenger], returns[other]);
        return mean(gains) + 2 * standardError(gains) > tie;
      };
      challengers = challengers.filter(
        (_, i) => mayBeat(i + 1, 0) && (i + 1 === leader || mayBeat(i + 1, leader)),
      );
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
        line(from, at, this.counts).filter((_, level) => Math.abs(level - from[at]) <= reach),
    );
    for (const candidates of coordinateSearch(() => best, lines))
      best = await this.challenge(best, candidates, effort);
    return best;
  }

  /** A challenger that lost early may be the one that escapes a rare disaster, so it meets the incumbent's worst. */
  private async checkWorstCases(incumbent: Levels, [first, max]: Effort): Promise<Levels> {
    const own = await this.play(incumbent, max);
    const worst = [...own.keys()].sort((a, b) => own[a] - own[b]).slice(0, WORST_EPISODES);
    const promising = async (levels: Levels): Promise<Levels[]> => {
      const usual = mean(differences(await this.play(levels, first), own));
      const rare = await Promise.all(worst.map(async (at) => (await this.playOne(levels, at)) - own[at]));
      return sum(rare) + (max - worst.length) * usual > TIE * Math.abs(sum(own)) ? [levels] : [];
    };
    const challengers = [...this.counts.keys()]
      .slice(1)
      .flatMap((dimension) => line(incumbent, dimension, this.counts));
    return this.challenge(incumbent, (await Promise.all(challengers.map(promising))).flat(), [max, max]);
  }

  /** One level either way in two parameters at once, to follow a ridge such as block size with interval. */
  private diagonals(levels: Levels): Levels[] {
    const steps = (from: Levels, dimension: number): Levels[] =>
      line(from, dimension, this.counts).filter((_, level) => Math.abs(level - from[dimension]) === 1);
    const found: Levels[] = [];
    for (let a = 1; a < levels.length; a++)
      for (let b = a + 1; b < levels.length; b++) found.push(...steps(levels, a).flatMap((x) => steps(x, b)));
    return found;
  }

  private async rank(candidates: Levels[], count: number): Promise<{ levels: Levels; score: number }[]> {
    const scored = candidates.map(async (levels) => ({
      levels,
      score: mean(await this.play(levels, count)),
    }));
    return (await Promise.all(scored)).sort((a, b) => b.score - a.score);
  }

  private play(levels: Levels, count: number): Promise<number[]> {
    return Promise.all(Array.from({ length: count }, (_, episode) => this.playOne(levels, episode)));
  }

  private playOne(levels: Levels, episode: number): Promise<number> {
    const key = `${levels}/${episode}`;
    const result = this.returns.get(key) ?? this.returnOf(levels, episode);
    this.returns.set(key, result);
    return result;
  }

  /** How many episodes have been played. */
  get episodes(): number {
    return this.returns.size;
  }
}
