// `tuned-rule`: policy iteration over small trees, from `best-fixed`. A round plays the rule with each of many moves
// made throughout, sees on which steps each gained, fits branches to that, and races the new rules against the old.
import { shuffler } from "d3-array";
import { compact, type Leaf, leafOf, type TreeRule } from "../../agents/baselines/tree-rule.js";
import type { Choices, Move } from "../../agents/choices.js";
import { type Levels, same } from "../../agents/levels.js";
import { Rng } from "../../agents/rng.js";
import { graft, leavesOf, type Row, simplify, type Tree } from "../../agents/trees/tree.js";
import type { ConsensusEnv } from "../../envs/env.js";
import type { Effort } from "../race.js";
import { mean } from "../statistics.js";
import { type Arena, Purse, type Trace } from "./arena.js";
import { byVariety, Contest, isFamily } from "./contest.js";
import { Explorer, leavesAt, MIN_KEPT } from "./explorer.js";
import { CONDITIONS, testableFeatures } from "./features.js";
import { bestFirst, type Proposal, Refiner, type Terms } from "./refine.js";
import { simplificationsOf, variationsOf, withMargins } from "./variations.js";

type Rule = Tree<Leaf>;

export const MAX_LEAVES = 6;
/** Each split must add this share of the return. */
const LEAF_COST = 0.001;
/** A family needs many deployments more than long episodes, so its rounds play abridged ones of this many steps. */
const FAMILY_STEPS = 19;
/** A survey takes up to this many deployments, and at most this share of the episodes. */
const [SURVEY_DEPLOYMENTS, SURVEY_SHARE] = [64, 1 / 8];
/** With fewer episodes than this, a round is lean and there is no final. */
const AMPLE_EPISODES = 150;
/** What a second of a restart costs, in seconds of reward. It depends on the latency target, so rounds take turns. */
const PAUSE_COSTS = [0.7, 2, 0.2];
/** A proposal that loses this share of an episode's return has collapsed. */
const COLLAPSE = 0.08;
/** Rules differ by this share of the return from one episode to the next, with the events that it happens to hold. */
const SLACK = 0.01;
/** Under one leaf in one round. More would fit the few episodes that a round explores. */
const MAX_NEW_SPLITS = 2;
const MAX_IDLE_ROUNDS = 4;

const tidy = (rule: Rule): Rule =>
  simplify(rule, (a, b) => same(a.levels, b.levels) && a.patience === b.patience);

const unique = (rules: Rule[]): Rule[] => [
  ...new Map(rules.map(tidy).map((rule) => [JSON.stringify(rule), rule])).values(),
];

class RuleSearch {
  readonly features: string[];
  /** The conditions, and all features. */
  private readonly featureSets: number[][];
  private readonly arena: Arena;
  private readonly rng = new Rng(0, "tuned-rule");
  private readonly ample: boolean;
  /**
   * In a family where only the protocol can change, every move costs a pause, which an abridged episode overstates, and
   * pays in few deployments. So a round there is a survey: whole episodes, and its best moves on every deployment.
   */
  private readonly surveys: boolean;
  private readonly effort: Effort;
  /** Episodes that a round may spend on exploring. */
  private readonly explorations: number;
  private readonly explorer: Explorer;
  private leafCost = 0;

  constructor(
    private readonly whole: Arena,
    private readonly env: ConsensusEnv,
    private readonly choices: Choices,
    /** Tuned actions. The first is that of `best-fixed`. */
    private readonly arms: Levels[],
    private readonly purse: Purse,
  ) {
    const { scenario, observationSpace } = env;
    this.features = testableFeatures(observationSpace);
    const all = [...this.features.keys()];
    this.featureSets = [all.filter((at) => CONDITIONS.includes(this.features[at])), all];
    this.explorer = new Explorer(choices, arms, this.rng);
    this.surveys = isFamily(scenario) && choices.dimensions.length === 1;
    this.arena = isFamily(scenario) && !this.surveys ? whole.abridged(env, FAMILY_STEPS) : whole;
    const episodes = purse.steps / this.arena.episodeSteps;
    this.ample = episodes >= AMPLE_EPISODES;
    this.explorations = episodes / (this.ample ? 9 : 3);
    // The fewer the actions, the more episodes each comparison can have.
    const width = choices.moves.near.length + arms.length + 2;
    const wanted = Math.round(Math.max(2, Math.sqrt(episodes) / 2, episodes / width / 2));
    const max = this.surveys
      ? Math.min(SURVEY_DEPLOYMENTS, Math.max(2, Math.floor(SURVEY_SHARE * episodes)))
      : Math.min(byVariety(scenario, [4, 16, 32]), byVariety(scenario, [1, 1, 2]) * wanted);
    this.effort = [Math.ceil(max / 8), max];
  }

  async run(): Promise<{ tree: Rule; episodes: number }> {
    const fixed = leafOf(this.arms[0]);
    const contest = this.contestIn(this.arena);
    const hasFinal = this.ample || this.arena !== this.whole;
    const purse = this.purse.part(this.arena !== this.whole ? 0.85 : this.ample ? 0.93 : 1);
    await this.arena.arrange({ features: this.features, tree: fixed }, this.effort[1], purse);
    this.leafCost = LEAF_COST * Math.abs(mean(await contest.scores(fixed, this.effort[1], purse)));
    const lineage = [fixed];
    for (let round = 0, idle = 0; idle < MAX_IDLE_ROUNDS; round++) {
      const [before] = lineage;
      const proposals = await this.propose(before, round, purse);
      let rule = await this.race(contest, before, proposals, purse);
      rule = await this.race(contest, rule, await this.repairs(before, proposals), purse);
      if (this.ample || proposals.length === 0) rule = await this.polish(contest, rule, purse);
      idle = rule === before ? idle + 1 : 0;
      if (rule !== before) lineage.unshift(rule);
    }
    if (!hasFinal || lineage.length === 1) return { tree: lineage[0], episodes: this.effort[1] };

    // The rounds may have fitted the luck of their episodes, so the last rules meet `best-fixed` on more.
    const finalists = [fixed, ...lineage.slice(0, Math.min(lineage.length - 1, this.ample ? 2 : 1))];
    const played = this.arena === this.whole ? this.effort[1] : 0;
    const fresh = Math.floor(this.purse.steps / this.whole.episodeSteps / finalists.length);
    const episodes = Math.max(1, played + Math.min(fresh, 3 * this.effort[1]));
    const [tree] = await this.contestIn(this.whole).rank(finalists, episodes, this.purse);
    return { tree, episodes };
  }

  private contestIn(arena: Arena): Contest<Rule> {
    return new Contest(
      arena,
      (tree) => ({ features: this.features, tree }),
      (tree) => this.leafCost * this.sizeOf(tree),
      SLACK,
    );
  }

  private traces(tree: Rule, episodes: number[]): Promise<Trace[]> {
    return Promise.all(
      episodes.map((at) => this.arena.play({ features: this.features, tree }, at, this.purse)),
    );
  }

  private async rowsOf(rule: Rule): Promise<Row[]> {
    return (await this.traces(rule, [...Array(this.effort[1]).keys()])).flatMap(({ rows }) => rows);
  }

  /** An episode in which a challenger would act as the incumbent did costs nothing. */
  private async race(contest: Contest<Rule>, incumbent: Rule, rules: Rule[], purse: Purse): Promise<Rule> {
    const traces = await this.traces(incumbent, [...Array(this.effort[1]).keys()]);
    const challengers = unique(rules);
    for (const [episode, trace] of traces.entries()) {
      const own = leavesAt(incumbent, trace);
      for (const tree of challengers)
        if (leavesAt(tree, trace).every(({ levels }, step) => same(levels, own[step].levels)))
          this.arena.adopt({ features: this.features, tree }, episode, trace);
    }
    // In a survey a few deployments hold the whole gain, so the first ones would rule out good rules.
    const [first, max] = this.effort;
    return contest.challenge(incumbent, challengers, [this.surveys ? max : first, max], purse);
  }

  /**
   * A proposal may be right and yet collapse, as when its new action cannot survive the step that the rule needs to see
   * a surge. These are the first such proposal's neighbours in that action.
   */
  private async repairs(incumbent: Rule, proposals: Rule[]): Promise<Rule[]> {
    const { arena, choices, features } = this;
    const old = leavesOf(incumbent);
    const own = await this.traces(incumbent, [...Array(this.effort[1]).keys()]);
    for (const tree of unique(proposals)) {
      const added = leavesOf(tree).filter(({ levels }) => !old.some((leaf) => same(leaf.levels, levels)));
      const traces = await Promise.all(own.map((_, episode) => arena.known({ features, tree }, episode)));
      const collapsed = traces.some(
        (trace, at) =>
          trace &&
          arena.returnOf(own[at]) - arena.returnOf(trace) > COLLAPSE * Math.abs(arena.returnOf(own[at])),
      );
      if (added.length !== 1 || !collapsed) continue;
      return choices
        .reach(added[0].levels, choices.moves.near)
        .filter((levels) => !choices.altersSay(levels, added[0].levels))
        .map((levels) =>
          graft(tree, (value) => ({ value: value === added[0] ? { ...value, levels } : value })),
        );
    }
    return [];
  }

  private async polish(contest: Contest<Rule>, rule: Rule, purse: Purse): Promise<Rule> {
    if ("value" in rule) return rule;
    const rows = await this.rowsOf(rule);
    const plainer = simplificationsOf(rule, rows, this.featureSets).filter(
      (other) => this.sizeOf(other) < this.sizeOf(rule),
    );
    const plain = await this.race(contest, rule, unique(plainer).slice(0, 3), purse);
    const variations = shuffler(() => this.rng.uniform())(variationsOf(plain, rows));
    return this.race(contest, plain, variations.slice(0, 6), purse);
  }

  /** A test on a reading that actions move may stop holding when an action changes, so it counts double. */
  private sizeOf(rule: Rule): number {
    if ("value" in rule) return 0;
    return (
      (this.featureSets[0].includes(rule.feature) ? 1 : 2) + this.sizeOf(rule.low) + this.sizeOf(rule.high)
    );
  }

  /** New rules, the most promising first. None if the purse cannot pay for a round. */
  private async propose(rule: Rule, round: number, purse: Purse): Promise<Rule[]> {
    const { arena, features } = this;
    const [first, max] = this.effort;
    const surveyed = this.surveys ? MIN_KEPT * max : 0;
    const affordable = Math.floor(purse.steps / arena.episodeSteps - surveyed - max - 3 * first);
    const width = Math.min(affordable, this.explorer.width(rule), this.ample ? 24 : 16);
    if (width < 1) return [];
    const most = byVariety(this.env.scenario, [1, max, max]);
    const count = Math.max(1, Math.min(most, Math.floor(Math.min(affordable, this.explorations) / width)));
    const episodes = Array.from(
      { length: this.surveys ? max : count },
      (_, at) => (round * count + at) % max,
    );
    const own = await this.traces(rule, episodes);
    const { moves, samples } = await this.explorer.explore(rule, own, width, count, (actions, at) =>
      arena.play({ features, actions }, episodes[at], purse),
    );

    const terms = this.termsOf(moves, own, PAUSE_COSTS[round % PAUSE_COSTS.length]);
    const room = MAX_LEAVES - samples.size;
    const found = [...samples].map(([leaf, its]) => ({
      leaf,
      proposals: new Refiner(leaf, its, terms).propose(Math.min(room, MAX_NEW_SPLITS)),
    }));
    const withAll = (changes: { leaf: Leaf; proposal?: Proposal }[]): Rule =>
      graft(rule, (value) => changes.find(({ leaf }) => leaf === value)?.proposal?.tree ?? { value });
    const rows = await this.rowsOf(rule);
    const together = [
      found.map(({ leaf, proposals }) => ({ leaf, proposal: proposals[0] })),
      found.map(({ leaf, proposals }) => ({ leaf, proposal: proposals.find(({ tree }) => "value" in tree) })),
    ];
    const alone = bestFirst(
      found.flatMap(({ leaf, proposals }) =>
        proposals.map((proposal) => ({ leaf, proposal, gain: proposal.gain })),
      ),
    );
    return [...together, ...alone.slice(0, this.ample ? 9 : 6).map((change) => [change])]
      .filter((changes) => changes.some(({ proposal }) => proposal))
      .map((changes) => withMargins(withAll(changes), rows))
      .filter((tree) => leavesOf(tree).length <= MAX_LEAVES);
  }

  private termsOf(moves: Move[], own: Trace[], pauseCost: number): Terms {
    const { choices, env, arena, whole } = this;
    const { stepSeconds, reward } = env.settings;
    const stepReward = Math.abs(mean(own.flatMap(({ rewards }) => rewards)));
    const price = (env.version > 0 ? (reward.prices?.switch ?? 0) : 0) + 0.01 * stepReward;
    const pause = (pauseCost * stepReward * (env.scenario.switching?.restartSeconds ?? 0)) / stepSeconds;
    return {
      choices,
      moves,
      switchCost: (from, to) => (same(from, to) ? 0 : price + (choices.restarts(from, to) ? pause : 0)),
      leafCost: (2 * this.leafCost * own.length * arena.episodeSteps) / whole.episodeSteps,
      featureSets: this.featureSets,
    };
  }
}

export interface RuleResult {
  rule: TreeRule;
  /** It earns at least as much as `best-fixed` over this many tuning episodes, from the first on. */
  episodes: number;
  steps: number;
}

export async function searchRule(
  arena: Arena,
  env: ConsensusEnv,
  choices: Choices,
  arms: Levels[],
  steps: number,
): Promise<RuleResult> {
  const purse = new Purse(steps);
  const search = new RuleSearch(arena, env, choices, arms, purse);
  const { tree, episodes } = await search.run();
  return { rule: compact({ features: search.features, tree }), episodes, steps: steps - purse.steps };
}
