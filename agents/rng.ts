import seedrandom from "seedrandom";
import { z } from "zod";

const fraction = z.number().min(0).lt(1);

/** The state of seedrandom's Alea generator. */
export const rngStateSchema = z.object({ c: z.int().min(0), s0: fraction, s1: fraction, s2: fraction });
export type RngState = z.output<typeof rngStateSchema>;

/** The randomness of agents, training and statistics. The simulator has streams of its own. */
export class Rng {
  private generator: { (): number; state(): RngState };

  /** Streams with different names are independent, so that drawing from one never shifts another. */
  constructor(seed: number, stream: string) {
    this.generator = seedrandom.alea(`${stream}/${seed}`, { state: true });
  }

  /** Uniform on [0, 1). */
  uniform(): number {
    return this.generator();
  }

  /** A whole number from 0 to `bound` - 1. */
  below(bound: number): number {
    return Math.floor(this.uniform() * bound);
  }

  /** Standard normal, by the Box-Muller transform. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  state(): RngState {
    return this.generator.state();
  }

  restore(state: RngState): void {
    this.generator = seedrandom.alea("", { state });
  }
}
