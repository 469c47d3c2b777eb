import { below, createRandom, type Random, shuffled, uniform } from "../sim/kernel/random.js";

/** The kinds of draw that making up a scenario needs. */
export class Rng {
  private readonly random: Random;

  /** Each group of options draws from a stream of its own, so a new group leaves the others as they were. */
  constructor(seed: number, stream = "fuzz") {
    this.random = createRandom(seed, stream);
  }

  chance(probability: number): boolean {
    return uniform(this.random) < probability;
  }

  /** Both bounds are included. */
  whole(least: number, most: number): number {
    return least + below(this.random, most - least + 1);
  }

  /** Uniform in the logarithm, and cut to three digits so that a scenario file stays readable. */
  scale(least: number, most: number): number {
    return Number((least * (most / least) ** uniform(this.random)).toPrecision(3));
  }

  pick<T>(items: readonly T[]): T {
    return items[below(this.random, items.length)];
  }

  /** Up to `count` of the nodes, in order of id. */
  some(nodes: readonly number[], count: number): number[] {
    return shuffled(this.random, nodes)
      .slice(0, count)
      .sort((a, b) => a - b);
  }
}
