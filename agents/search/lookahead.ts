import type { Env, StepInfo } from "../../envs/types.js";
import { type Levels, line } from "../levels.js";
import { levelCounts } from "../spaces.js";
import { coordinateSearch } from "./coordinate.js";

/** How much better than its last step, and than the leader, a plan's further steps are assumed able to get. */
const OPTIMISM = 0.01;

/** One step of a plan, played. */
export interface Move {
  levels: Levels;
  reward: number;
  info: StepInfo;
  /** Where it leads; null at the end of the episode. */
  after: Env | null;
}

/** A what-if search: plans are played on clones, so the environment itself never moves. */
export class Lookahead {
  /** The best plan so far, as an action a step. */
  plan: Levels[] = [];
  /** Its steps. They are fewer where the episode ends first. */
  moves: Move[] = [];
  /** Its weighted rewards. */
  value = Number.NEGATIVE_INFINITY;
  private readonly tried = new Set<string>();

  constructor(
    private readonly env: Env,
    /** The weight of each step ahead. */
    private readonly weights: number[],
    /** What a plan must gain to replace the best so far. */
    private readonly margin: number,
    /** Steps from `env` on that have been played before. */
    known: Move[] = [],
  ) {
    this.moves = known;
  }

  /** Plays a plan until it is hopeless, and keeps it if it is the best so far. */
  consider(plan: Levels[]): boolean {
    const key = plan.join("/");
    if (this.tried.has(key)) return false;
    this.tried.add(key);
    const moves: Move[] = [];
    for (let from: Env | null = this.env, shared = true; from && moves.length < plan.length; ) {
      const step = moves.length;
      shared &&= String(this.moves[step]?.levels) === String(plan[step]);
      const move: Move = shared ? this.moves[step] : play(from, plan[step]);
      moves.push(move);
      from = move.after;
      const hoped = (t: number): number =>
        moves[t]?.reward ?? Math.max(move.reward, this.moves[t]?.reward ?? 0) + OPTIMISM;
      if (this.weigh(hoped) <= this.value + this.margin) return false;
    }
    const value = this.weigh((step) => moves[step]?.reward ?? 0);
    if (value <= this.value + this.margin) return false;
    [this.plan, this.moves, this.value] = [plan, moves, value];
    return true;
  }

  hold(levels: Levels): boolean {
    return this.consider(this.weights.map(() => levels));
  }

  /** Walks each dimension of the last action for as long as that gains, and again while a pass gains enough. */
  climb(minGain: number, fromDimension = 0): void {
    const counts = levelCounts(this.env.actionSpace);
    // A walk leads up or down a numeric dimension. A named level is a walk of one step.
    const walks = this.env.actionSpace.dimensions.map(({ levels }, at) => () => {
      const from = this.plan[this.plan.length - 1];
      const all = line(from, at, counts);
      return typeof levels[0] === "number"
        ? [all.slice(from[at] + 1), all.slice(0, from[at]).reverse()]
        : all.map((action) => [action]);
    });
    const improved = (before: number, after: number): boolean => after - before > minGain;
    for (const candidates of coordinateSearch(() => this.value, walks.slice(fromDimension), improved))
      for (const walk of candidates) walk.every((action) => this.hold(action));
  }

  private weigh(rewardAt: (step: number) => number): number {
    return this.weights.reduce((total, weight, step) => total + weight * rewardAt(step), 0);
  }
}

function play(from: Env, levels: Levels): Move {
  const env = from.clone();
  const { reward, info, terminated, truncated } = env.step(levels);
  return { levels, reward, info, after: terminated || truncated ? null : env };
}
