// Improves a network by paired trials. Environments on one seed meet the same regimes and arrivals. The first is
// the control and plays the policy; each other one holds a change for as long as a situation lasts. A held change
// shows what pays only after several steps, which PPO's independent draws seldom do.

import { z } from "zod";
import { InputError } from "../../../src/errors.js";
import { validate } from "../../../src/scenario/validate.js";
import { splitRows } from "../../floats.js";
import type { Levels } from "../../levels.js";
import { constantNetwork, type NetworkModel, networkKind, networkSchema } from "../../models.js";
import { featureIndex, levelCounts, signatureOf } from "../../spaces.js";
import type { Learner, LearnerContext, Transitions } from "../learner.js";
import { Audit, scoresSchema } from "./audit.js";
import {
  afterAdopting,
  applied,
  type Change,
  changesOf,
  emptyLog,
  type SituationLog,
  situationLogSchema,
  usualAction,
} from "./changes.js";
import {
  drawGain,
  emptyStats,
  type GainStats,
  gainStatsSchema,
  isSignificant,
  record,
  untried,
} from "./evidence.js";
import { levelsFit, type PlaybookModel, playbookKind } from "./model.js";
import type { PlaybookSettings } from "./settings.js";
import {
  distance,
  floored,
  NO_SITUATION,
  nearestCentre,
  pinned,
  pointOf,
  type Situations,
  situationOf,
  situationsSchema,
} from "./situations.js";

const MAX_CENTRES = 64;
/** Conditions must hold still for this long to be a situation, since a step that spans a change blends two. */
const STEADY_STEPS = 3;
/** As observed, 0.5 is a delay of about 3 s. */
const BEHIND = { name: "delayMs", edge: 0.5 };
/** A trial goes on after its change, until its reward is this near the control's, so that it pays for any mess. */
const REWARD_TOLERANCE = 0.03;
const [MIN_RECOVERY_STEPS, MAX_RECOVERY_STEPS] = [3, 20];
/** What ending an episode early loses: more than any trial counts for. */
const TERMINATION_PENALTY = 100;
/** A change's first trials in each situation, within these bounds, make the guess for the others. */
const [POOLED_TRIALS, POOLED_GAIN] = [2, 0.5];

const savedSchema = z.object({
  network: networkSchema,
  situations: situationsSchema,
  scores: scoresSchema,
  pages: z.array(situationLogSchema),
  pooled: z.record(z.string(), gainStatsSchema),
  episodes: z.int().min(0),
  trials: z.int().min(0),
});

interface Trial {
  situation: number;
  /** A trial is void once this log has been replaced. */
  log: SituationLog;
  change: Change;
  gain: number;
  held: number;
  recoverySteps: number;
  dropped: boolean;
}

/** One sub-environment. */
interface EnvState {
  episode: number;
  situation: number;
  /** Its last reward less the control's. */
  lead: number;
  point?: number[];
  steady: number;
  trial?: Trial;
  /** Settled at the episode's first step. */
  audited?: boolean;
  challenger?: { index: number; gain: number };
}

export class Playbook implements Learner {
  readonly envsPerSeed: number;
  private readonly counts: number[];
  private readonly states: EnvState[];
  private readonly audit: Audit;
  /** These have left their control's seed, because only one of the two ended an episode early. */
  private readonly unpaired = new Set<number>();
  private network: NetworkModel;
  private situations: Situations;
  /** A log for each situation. Checkpoints know them by this name. */
  private pages: SituationLog[] = [];
  private pooled: Record<string, GainStats> = {};
  private episodes = 0;
  private trials = 0;

  constructor(
    private readonly context: LearnerContext,
    private readonly settings: PlaybookSettings,
  ) {
    const indexOf = (name: string): number => featureIndex(context.observationSpace, name);
    if (context.envs < 2) throw new InputError("envs: playbook needs at least 2, a control and a trial.");
    if (settings.reach < settings.radius)
      throw new InputError(`reach: ${settings.reach} is below the radius, ${settings.radius}.`);
    this.envsPerSeed = settings.envsPerSeed;
    this.counts = levelCounts(context.actionSpace);
    this.audit = new Audit(context.actionSpace.dimensions);
    this.states = Array.from({ length: context.envs }, () => this.newState());
    this.network = constantNetwork(
      context,
      this.counts.map(() => 0),
    );
    this.situations = {
      features: settings.features.map(indexOf),
      reach: settings.reach,
      behind: { feature: indexOf(BEHIND.name), edge: BEHIND.edge },
      centres: [],
      pins: [],
    };
  }

  act(observations: Float32Array, progress: number): Int32Array {
    const actions = splitRows(observations, this.states.length).flatMap((observation, env) => {
      const state = this.states[env];
      const isControl = env === this.controlOf(env);
      if (state.audited === undefined) this.begin(env, progress);
      if (isControl && !state.audited) this.watch(state, pointOf(this.situations, observation));
      state.situation = situationOf(this.situations, observation);
      const own = networkKind.act(this.network, observation, this.context);
      const levels = pinned(own, this.situations.pins[state.situation]);
      if (state.challenger) {
        const { amended, floors } = this.audit.challengers[state.challenger.index];
        return floored(amended ? levels : own, floors);
      }
      if (state.audited) return levels;
      if (!isControl) return this.unpaired.has(env) ? levels : this.experiment(env, levels, own);
      const taken = this.pages[state.situation]?.taken;
      if (taken) taken[String(levels)] = (taken[String(levels)] ?? 0) + 1;
      return levels;
    });
    return Int32Array.from(actions);
  }

  learn({ rewards, terminated, truncated }: Transitions): void {
    const ended = (env: number): boolean => Boolean(terminated[env] || truncated[env]);
    this.states.forEach((state, env) => {
      const control = this.controlOf(env);
      state.lead = rewards[env] - rewards[control];
      const test = state.trial ?? state.challenger;
      if (test) test.gain += state.lead + TERMINATION_PENALTY * (terminated[control] - terminated[env]);
      if (ended(env) || ended(control)) this.conclude(env);
      if (ended(env) !== ended(control)) this.unpaired.add(env);
    });
    for (const env of this.states.keys()) if (ended(env)) this.states[env] = this.newState();
  }

  private newState(): EnvState {
    return { episode: this.episodes++, situation: NO_SITUATION, lead: 0, steady: 0 };
  }

  private begin(env: number, progress: number): void {
    const state = this.states[env];
    const nth = env - this.controlOf(env);
    state.audited = progress >= 1 - this.settings.auditShare;
    const index = state.audited && nth > 0 && !this.unpaired.has(env) ? this.audit.assign(nth) : undefined;
    if (index !== undefined) state.challenger = { index, gain: 0 };
  }

  private controlOf(env: number): number {
    return env - (env % this.envsPerSeed);
  }

  /** Makes steady conditions that are new a situation, with the pins that held there until now. */
  private watch(state: EnvState, point: number[]): void {
    const { situations } = this;
    const { radius, reach } = this.settings;
    state.steady = state.point && distance(state.point, point) < radius / 2 ? state.steady + 1 : 0;
    state.point = point;
    if (state.steady < STEADY_STEPS || situations.centres.length === MAX_CENTRES) return;
    if (nearestCentre(situations, point, radius) !== NO_SITUATION) return;
    const parent = nearestCentre(situations, point, reach);
    situations.centres.push(point);
    for (const behind of [0, 1]) {
      situations.pins.push(
        parent === NO_SITUATION ? this.counts.map(() => null) : situations.pins[2 * parent + behind],
      );
      this.pages.push(emptyLog());
    }
  }

  /** The action of an environment that is no control. `levels` is the policy's, and `own` the network's. */
  private experiment(env: number, levels: Levels, own: Levels): Levels {
    const state = this.states[env];
    const { situation } = state;
    const nearControl = Math.abs(state.lead) < REWARD_TOLERANCE;
    if (state.trial && state.trial.recoverySteps >= (nearControl ? MIN_RECOVERY_STEPS : MAX_RECOVERY_STEPS))
      this.conclude(env);
    if (nearControl && situation !== NO_SITUATION && situation === this.states[this.controlOf(env)].situation)
      state.trial ??= this.propose(env, levels);
    const { trial } = state;
    if (!trial) return levels;
    trial.dropped ||=
      trial.log !== this.pages[trial.situation] ||
      trial.held >= this.settings.holdSteps ||
      trial.gain < -this.settings.giveUp;
    if (trial.dropped || trial.situation !== situation) {
      trial.recoverySteps++;
      return levels;
    }
    trial.held++;
    trial.recoverySteps = 0;
    return pinned(own, applied(this.situations.pins[situation], trial.change));
  }

  private propose(env: number, levels: Levels): Trial | undefined {
    const { situation } = this.states[env];
    const [log, pins] = [this.pages[situation], this.situations.pins[situation]];
    const { rng, actionSpace } = this.context;
    const borrowed = this.pages
      .filter((_, at) => at % 2 === 0)
      .map(usualAction)
      .filter((action) => action !== undefined);
    const first = this.controlOf(env);
    // The same change on the same seed would only repeat a trial.
    const seen = new Set(
      this.states
        .slice(first, first + this.envsPerSeed)
        .flatMap(({ trial }) => (trial?.situation === situation ? [String(trial.change)] : [])),
    );
    let best: { change: Change; draw: number } | undefined;
    for (const change of changesOf(log, usualAction(log) ?? levels, borrowed, actionSpace.dimensions)) {
      const key = String(change);
      if (seen.has(key) || String(applied(pins, change)) === String(pins)) continue;
      seen.add(key);
      const draw = drawGain(log.tallies[key] ?? untried(this.pooled[key]), rng.normal());
      if (!best || draw > best.draw) best = { change, draw };
    }
    return (
      best && { situation, log, change: best.change, gain: 0, held: 0, recoverySteps: 0, dropped: false }
    );
  }

  private conclude(env: number): void {
    const { trial, challenger } = this.states[env];
    Object.assign(this.states[env], { trial: undefined, challenger: undefined });
    if (challenger) this.audit.record(challenger.index, challenger.gain);
    if (!trial || trial.log !== this.pages[trial.situation]) return;
    const { situation, log, change, gain } = trial;
    const { episode } = this.states[this.controlOf(env)];
    const key = String(change);
    this.trials++;
    log.tallies[key] ??= emptyStats();
    record(log.tallies[key], gain, episode, this.settings);
    if (log.tallies[key].trials <= POOLED_TRIALS) {
      this.pooled[key] ??= emptyStats();
      record(this.pooled[key], Math.max(-POOLED_GAIN, Math.min(POOLED_GAIN, gain)), episode, this.settings);
    }
    if (!isSignificant(log.tallies[key], this.settings)) return;
    const { pins } = this.situations;
    this.pages[situation] = afterAdopting(log, pins[situation], change);
    pins[situation] = applied(pins[situation], change);
    this.audit.clear();
  }

  diagnostics(): Record<string, number> {
    const adoptions = this.pages.reduce((sum, log) => sum + log.adoptions, 0);
    const { amended, floors } = this.audit.winner(this.settings.leastEpisodes);
    return {
      situations: this.pages.length,
      trials: this.trials,
      adoptions,
      unpaired: this.unpaired.size,
      amended: Number(amended),
      patient: Number(floors.includes(1)),
    };
  }

  model(): PlaybookModel {
    const { amended, floors } = this.audit.winner(this.settings.leastEpisodes);
    const situations = amended ? this.situations : { ...this.situations, centres: [], pins: [] };
    return { kind: "playbook", network: this.network, situations, floors, guard: this.settings.guard };
  }

  startFrom(network: NetworkModel): void {
    this.network = network;
  }

  save(): unknown {
    const { network, situations, pages, pooled, episodes, trials } = this;
    return savedSchema.encode({
      network,
      situations,
      scores: this.audit.scores,
      pages,
      pooled,
      episodes,
      trials,
    });
  }

  restore(saved: unknown): void {
    const { network, situations, scores, pages, pooled, episodes, trials } = validate(
      savedSchema,
      saved,
      "checkpoint",
    );
    const actions = pages.flatMap(({ taken, undo }) => [
      ...Object.keys(taken).map((action) => action.split(",").map(Number)),
      ...(undo ? [undo] : []),
    ]);
    if (
      !playbookKind.fits({ ...this.model(), network, situations }, signatureOf(this.context)) ||
      pages.length !== situations.pins.length ||
      scores.length !== this.audit.challengers.length ||
      !actions.every((levels) => levelsFit(levels, this.counts))
    )
      throw new InputError("The checkpoint's playbook does not fit the environment's spaces.");
    Object.assign(this, { network, situations, pages, pooled, trials });
    this.audit.scores = scores;
    // The new episodes must not be taken for those in the tallies.
    for (const state of this.states) state.episode += episodes;
    this.episodes += episodes;
  }
}
