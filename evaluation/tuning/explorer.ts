import { shuffler, sort } from "d3-array";
import { Follower, type Leaf } from "../../agents/baselines/tree-rule.js";
import type { Choices, Move } from "../../agents/choices.js";
import { distinct, type Levels } from "../../agents/levels.js";
import type { Rng } from "../../agents/rng.js";
import { leavesOf, type Tree } from "../../agents/trees/tree.js";
import { sum } from "../statistics.js";
import type { Trace } from "./arena.js";
import type { Sample } from "./refine.js";

/** A step's reward differs by this much by chance. */
const STEP_NOISE = 0.005;
/** Of a round's moves, the most that go to each kind. What is left follows up the moves that gained. */
const SHARES = { near: 0.5, others: 0.2, wide: 0.1 };
/** The share of the moves that goes on to twice the episodes. */
const KEPT = 1 / 3;
export const MIN_KEPT = 2;

export const leavesAt = (rule: Tree<Leaf>, { rows }: Trace): Leaf[] => {
  const follower = new Follower(rule);
  return rows.map((row) => follower.next(row));
};

/** What one move did: for each episode, its trace and how much more each step earned. */
interface Finding {
  move: Move;
  traces: Trace[];
  gains: number[][];
}

/** Plays a rule's episodes again with a move made at every step, to learn on which steps the move gains. */
export class Explorer {
  /** The round in which each move was last made. */
  private readonly madeIn = new Map<string, number>();
  private round = 0;

  constructor(
    private readonly choices: Choices,
    /** Tuned actions that may replace a leaf's. */
    private readonly arms: Levels[],
    private readonly rng: Rng,
  ) {}

  /** How many moves would change the rule, at most. */
  width(rule: Tree<Leaf>): number {
    const { near, pairs, far } = this.choices.moves;
    const present = actionsOf(rule);
    return new Set(
      [...near, ...pairs, ...far, ...this.replacements(present)].map((move) => this.effect(present, move)),
    ).size;
  }

  /**
   * `own` are the rule's traces, and `replay` plays other actions in the episode of one of them. All `width` moves
   * play the `first` episodes, and only those with the most to offer play the rest.
   */
  async explore(
    rule: Tree<Leaf>,
    own: Trace[],
    width: number,
    first: number,
    replay: (actions: Levels[], at: number) => Promise<Trace>,
  ): Promise<{ moves: Move[]; samples: Map<Leaf, Sample[]> }> {
    const { choices } = this;
    const present = actionsOf(rule);
    const leaves = own.map((trace) => leavesAt(rule, trace));
    const effects = new Set([this.effect(present, [])]);
    let findings: Finding[] = [];
    const pick = (moves: Move[], most: number): Move[] => {
      const picked: Move[] = [];
      for (const move of moves) {
        const effect = this.effect(present, move);
        if (picked.length >= most || effects.has(effect)) continue;
        effects.add(effect);
        this.madeIn.set(JSON.stringify(move), this.round);
        picked.push(move);
      }
      return picked;
    };
    const play = async (move: Move, episodes: number): Promise<Finding> => {
      const traces = await Promise.all(
        leaves.slice(0, episodes).map((its, at) =>
          replay(
            its.map(({ levels }) => choices.apply(levels, move)),
            at,
          ),
        ),
      );
      return { move, traces, gains: traces.map((trace, at) => gainsOf(trace, own[at])) };
    };

    const others = this.stalestFirst(this.replacements(present));
    const wide = this.stalestFirst(
      shuffler(() => this.rng.uniform())([...choices.moves.pairs, ...choices.moves.far]),
    );
    let batch = [
      ...pick(this.stalestFirst(choices.moves.near), Math.ceil(SHARES.near * width)),
      ...pick(others, Math.round(SHARES.others * width)),
      ...pick(wide, Math.floor(SHARES.wide * width)),
    ];
    do {
      findings.push(...(await Promise.all(batch.map((move) => play(move, first)))));
      const most = Math.min(2, width - findings.length);
      batch = pick([...followUps(findings), ...others, ...wide], most);
    } while (batch.length > 0);
    for (let episodes = first; episodes < own.length; episodes *= 2) {
      // Of moves that have gained nowhere yet, the one that lost least is likeliest to.
      const ranked = sort(
        findings,
        (one) => -sum(upsideOf(one)),
        ({ gains }) => -sum(gains.flat()),
      );
      const most = Math.max(MIN_KEPT, Math.ceil(KEPT * ranked.length));
      findings = await Promise.all(ranked.slice(0, most).map(({ move }) => play(move, 2 * episodes)));
    }
    this.round++;

    const samples = new Map<Leaf, Sample[]>(leavesOf(rule).map((leaf) => [leaf, []]));
    for (const [at, its] of leaves.entries())
      for (const [step, leaf] of its.entries())
        samples.get(leaf)?.push({
          seen: own[at].rows[step],
          seenWith: findings.map(({ traces }) => traces[at].rows[step] ?? own[at].rows[step]),
          gains: findings.map(({ gains }) => gains[at][step]),
          opens: its[step - 1] !== leaf,
          borders: [its[step - 1], its[step + 1]].flatMap((other) =>
            other && other !== leaf ? [other.levels] : [],
          ),
        });
    return { moves: findings.map(({ move }) => move), samples };
  }

  /** Moves to a whole other action: another leaf's, a tuned one, or a leaf's under another protocol. */
  private replacements(present: Levels[]): Move[] {
    const swaps = this.arms.flatMap((arm) =>
      present.map((levels) => this.choices.withProtocolOf(levels, arm)),
    );
    return [...this.arms, ...present, ...swaps].map((levels) => levels.map((to, at) => ({ at, to })));
  }

  private effect(present: Levels[], move: Move): string {
    return present.map((levels) => this.choices.apply(levels, move)).join("/");
  }

  private stalestFirst(moves: Move[]): Move[] {
    const madeIn = (move: Move): number => this.madeIn.get(JSON.stringify(move)) ?? -1;
    return moves.toSorted((a, b) => madeIn(a) - madeIn(b));
  }
}

const actionsOf = (rule: Tree<Leaf>): Levels[] => distinct(leavesOf(rule).map(({ levels }) => levels));

function gainsOf({ rewards, backlogs }: Trace, own: Trace): number[] {
  return own.rewards.map((reward, step) => {
    const gain = (rewards[step] ?? 0) - reward;
    // While it works off what it piled up earlier, a step says nothing against the action.
    const inherited =
      backlogs[step - 1] > 3 * own.backlogs[step - 1] && backlogs[step] < 0.9 * backlogs[step - 1];
    return inherited ? Math.max(0, gain) : gain;
  });
}

/** What a move gains on each step, where it did so on the step before too. */
const upsideOf = ({ gains }: Finding): number[] =>
  gains.flatMap((its) =>
    its.map((gain, step) => Math.max(0, Math.min(gain, its[step - 1] ?? 0) - STEP_NOISE)),
  );

/** For the moves that gain on some stretch of steps: one level further, and two of them together. Likeliest first. */
function followUps(findings: Finding[]): Move[] {
  const upsides = findings.map(upsideOf);
  const found: { move: Move; promise: number }[] = [];
  for (const [a, { move }] of findings.entries()) {
    const steps = move.flatMap((change) =>
      "by" in change ? [{ ...change, by: change.by + Math.sign(change.by) }] : [],
    );
    if (steps.length > 0 && steps.length === move.length)
      found.push({ move: steps, promise: sum(upsides[a]) });
    for (const [b, { move: other }] of findings.entries()) {
      const both = [...move, ...other];
      // A move to a whole action comes first, so that the other still has an effect.
      const apart = new Set(both.map(({ at }) => at)).size === both.length;
      if (a === b || other.some(({ at }) => at === 0) || !(apart ? a < b : move[0].at === 0)) continue;
      found.push({
        move: both,
        promise: sum(upsides[a].map((gain, step) => Math.min(gain, upsides[b][step]))) / 2,
      });
    }
  }
  return found
    .filter(({ promise }) => promise > 0)
    .sort((a, b) => b.promise - a.promise)
    .map(({ move }) => move);
}
