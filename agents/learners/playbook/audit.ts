// A trial sees a few steps, so it misses a cost that comes late or seldom. The audit plays whole episodes.
import { z } from "zod";
import type { Dimension } from "../../../envs/types.js";
import type { Levels } from "../../levels.js";

/** A form that the policy may end in. */
export interface Candidate {
  /** Whether it keeps the pins. */
  amended: boolean;
  /** The lowest level that it takes in each dimension. */
  floors: Levels;
}

/** For each challenger, the sum over its episodes of its return less the control's. */
export const scoresSchema = z.array(z.object({ episodes: z.int().min(0), sum: z.number() }));
export type Scores = z.output<typeof scoresSchema>;

export class Audit {
  /** What the controls play. */
  readonly amended: Candidate;
  readonly challengers: Candidate[];
  scores: Scores = [];
  private assigned = 0;

  constructor(dimensions: Dimension[]) {
    const none = dimensions.map(() => 0);
    // The shortest timeout gains a little in most episodes and stalls the chain in a few, in any situation.
    const patient = dimensions.map(({ name, levels }) =>
      Number(name === "timeoutMs" && levels[0] < levels[1]),
    );
    [this.amended, ...this.challengers] = (patient.includes(1) ? [none, patient] : [none]).flatMap((floors) =>
      [true, false].map((amended) => ({ amended, floors })),
    );
    this.clear();
  }

  clear(): void {
    this.scores = this.challengers.map(() => ({ episodes: 0, sum: 0 }));
  }

  /** The challenger for the nth environment after a control. None plays a seed twice. */
  assign(nth: number): number | undefined {
    return nth <= this.challengers.length ? this.assigned++ % this.challengers.length : undefined;
  }

  record(challenger: number, gain: number): void {
    this.scores[challenger].episodes++;
    this.scores[challenger].sum += gain;
  }

  winner(leastEpisodes: number): Candidate {
    const gains = this.scores.map(({ episodes, sum }) => (episodes < leastEpisodes ? 0 : sum / episodes));
    const best = Math.max(...gains);
    return best > 0 ? this.challengers[gains.indexOf(best)] : this.amended;
  }
}
