import { z } from "zod";
import { Simulation } from "../src/core.js";
import { InputError, quote, suggest } from "../src/errors.js";
import { isMined } from "../src/scenario/declaration.js";
import { DEFAULT_CONDITIONS, type PatchInput, type Scenario } from "../src/scenario/schema.js";
import { strict, validate } from "../src/scenario/validate.js";
import { mixSeed } from "../src/sim/kernel/random.js";
import { actionSpaceOf, decodeAction, isNamed, miningIntervalMs } from "./actions.js";
import { type Measurement, measure } from "./measure.js";
import { Observer } from "./observation.js";
import { settingsOutside } from "./outside.js";
import { renderText } from "./render.js";
import { trilemmaReward } from "./reward.js";
import { loadScenario } from "./scenarios/index.js";
import { type EnvSettings, settingsOf } from "./settings.js";
import { finish, type Sliced } from "./slices.js";
import { ENV_SPECS } from "./specs.js";
import type {
  Action,
  ActionSpace,
  BoxSpace,
  Env,
  EnvId,
  EnvOptions,
  Level,
  NamedAction,
  ResetOptions,
  ResetResult,
  StepInfo,
  StepResult,
} from "./types.js";

export const ENV_IDS = Object.keys(ENV_SPECS) as readonly EnvId[];

const optionsSchema = strict({
  scenario: z.unknown().optional(),
  reward: z
    .custom<EnvOptions["reward"]>((value) => typeof value === "function", "expected a function")
    .optional(),
  maxEventsPerStep: z.number().min(1).optional(),
});

const resetSchema = strict({
  seed: z.int().min(0).nullish(),
  options: strict({ patch: z.unknown().optional() }).nullish(),
});

interface Episode {
  simulation: Simulation;
  seed: number;
  steps: number;
  /** Why no more steps can be taken. */
  over: string | null;
  last: Measurement;
  /** The block interval of the other kind of protocol, voting or mining, kept for a switch back. */
  otherIntervalMs: number;
}

/** A blockchain as a reinforcement-learning environment, after Gymnasium. */
export class ConsensusEnv implements Env {
  readonly scenario: Scenario;
  readonly settings: EnvSettings;
  readonly observationSpace: BoxSpace;
  readonly actionSpace: ActionSpace;
  readonly episodeSteps: number;
  private readonly observer: Observer;
  private readonly reward: (info: StepInfo) => number;
  private readonly maxEventsPerStep: number | undefined;
  private episode: Episode | null = null;

  constructor(
    readonly id: EnvId = "Trilemma-v0",
    options: EnvOptions = {},
  ) {
    if (!ENV_IDS.includes(id))
      throw new InputError(`Unknown environment ${quote(id)}. ${suggest(String(id), ENV_IDS)}`);
    const { reward, maxEventsPerStep } = validate(optionsSchema, options, "options");
    this.scenario = loadScenario(options.scenario ?? "consortium");
    this.settings = settingsOf(this.scenario);
    const { actions, stepSeconds } = this.settings;
    const { weights } = this.settings.reward;
    this.observer = new Observer(ENV_SPECS[id], actions);
    this.observationSpace = this.observer.space;
    this.actionSpace = actionSpaceOf(ENV_SPECS[id], actions);
    this.episodeSteps = Math.max(1, Math.ceil(this.scenario.durationSeconds / stepSeconds - 1e-9));
    this.reward = reward ?? ((info) => trilemmaReward(info, weights));
    this.maxEventsPerStep = maxEventsPerStep;
  }

  /** The run behind the present episode. It holds ground truth, so it is for analysis and not for agents. */
  get simulation(): Simulation {
    return this.present().simulation;
  }

  reset(options: ResetOptions = {}): ResetResult {
    const checked = validate(resetSchema, options, "reset");
    const seed = checked.seed ?? this.nextSeed();
    const simulation = new Simulation(this.scenario, seed, { patch: checked.options?.patch as PatchInput });
    const last = measure(simulation, this.settings.reward);
    const otherIntervalMs =
      last.view.epoch.proposers === "mining"
        ? DEFAULT_CONDITIONS.consensus.blockIntervalMs
        : miningIntervalMs(this.settings.actions, 0.5);
    this.episode = { simulation, seed, steps: 0, over: null, last, otherIntervalMs };
    return { observation: this.observe(last), info: last.info };
  }

  step(action: Action): StepResult {
    return finish(this.stepInSlices(action, Number.POSITIVE_INFINITY));
  }

  /** @internal `step` with a pause after every `sliceEvents` events. Left unfinished, it ends the episode. */
  *stepInSlices(action: Action, sliceEvents: number): Sliced<StepResult> {
    const episode = this.running();
    const { simulation } = episode;
    const { gossipFanout, ...settings } = this.namedAction(action);
    const before = simulation.wanted;
    const crosses = this.crosses(settings);
    if (crosses) settings.blockIntervalMs ??= episode.otherIntervalMs;
    simulation.requestParsed(settings, "action");
    if (crosses) episode.otherIntervalMs = before.blockIntervalMs;
    if (gossipFanout !== undefined && gossipFanout !== (simulation.conditions.network.gossip?.fanout ?? 0)) {
      simulation.patch({
        network: {
          gossip:
            gossipFanout === 0
              ? null
              : {
                  ...(simulation.conditions.network.gossip ?? this.scenario.network.gossip),
                  fanout: gossipFanout,
                },
        },
      });
    }

    const truncated = ++episode.steps === this.episodeSteps;
    const endSeconds = truncated ? this.scenario.durationSeconds : episode.steps * this.settings.stepSeconds;
    episode.over = "The last step failed part-way";
    yield* simulation.runInSlices(1000 * endSeconds, sliceEvents, this.maxEventsPerStep);
    episode.last = measure(simulation, this.settings.reward, episode.last.mark);
    const { info } = episode.last;
    const terminated = info.safetyViolations > info.reversals;
    episode.over = terminated || truncated ? "The episode has ended" : null;
    return {
      observation: this.observe(episode.last),
      reward: this.reward(info),
      terminated,
      truncated,
      info,
    };
  }

  /** An independent environment that goes on exactly as this one would. */
  clone(): ConsensusEnv {
    const copy: ConsensusEnv = Object.assign(Object.create(ConsensusEnv.prototype), this);
    copy.episode = this.episode && { ...this.episode, simulation: this.episode.simulation.clone() };
    return copy;
  }

  /** Changes the workload, network, faults or membership for the rest of the episode. */
  patch(patch: PatchInput): void {
    this.running().simulation.patch(patch);
  }

  /** The settings that an action asks for. */
  namedAction(action: Action): NamedAction {
    return decodeAction(action, this.actionSpace, this.settings.actions);
  }

  /** Throws if `step` would refuse the action, and changes nothing. */
  checkAction(action: Action): void {
    const { gossipFanout: _, ...settings } = this.namedAction(action);
    if (this.episode === null) return;
    if (this.crosses(settings)) settings.blockIntervalMs ??= this.episode.otherIntervalMs;
    this.episode.simulation.checkRequest(settings, "action");
  }

  /** The settings that an action, if taken now, would change to a value that the action space does not offer. */
  settingsOutside(action: Action): string[] {
    if (!isNamed(action)) return [];
    const named = this.namedAction(action);
    const { simulation, otherIntervalMs } = this.present();
    const { wanted, conditions } = simulation;
    const present = {
      config: this.crosses(named) ? { ...wanted, blockIntervalMs: otherIntervalMs } : wanted,
      gossipFanout: conditions.network.gossip?.fanout ?? 0,
      nodes: simulation.state.wanted.nodes.length,
    };
    return settingsOutside(named, present, this.actionSpace, this.settings.actions);
  }

  render(): string {
    return renderText(this.present().last.info);
  }

  /** Whether the settings go from voting to mining or back. One block interval cannot suit both. */
  private crosses({ protocol }: NamedAction): boolean {
    if (protocol === undefined) return false;
    return isMined(protocol, "Invalid action: protocol") !== isMined(this.simulation.wanted.protocol);
  }

  private observe({ readings, view }: Measurement): Float32Array {
    const { config } = view.epoch;
    return this.observer.observe(readings, config.protocol, (name) => {
      if (name === "gossipFanout") return view.gossipFanout;
      return config.settings?.[name] ?? (config as unknown as Record<string, Level>)[name];
    });
  }

  /** As in Gymnasium, a first reset without a seed is random, and later ones follow from the last. */
  private nextSeed(): number {
    if (this.episode === null) return Math.floor(Math.random() * 2 ** 48);
    const { seed } = this.episode;
    return mixSeed(seed, 1) * 2 ** 16 + (mixSeed(seed, 2) >>> 16);
  }

  private present(): Episode {
    if (this.episode === null) throw new InputError("No episode has begun. Call reset first.");
    return this.episode;
  }

  private running(): Episode {
    const episode = this.present();
    if (episode.over !== null) throw new InputError(`${episode.over}. Call reset first.`);
    return episode;
  }
}

export function makeEnv(id: EnvId = "Trilemma-v0", options: EnvOptions = {}): ConsensusEnv {
  return new ConsensusEnv(id, options);
}
