// One update of the twin: score the last forecast, fit again, advise.
import { InputError } from "../src/errors.js";
import type { Scenario } from "../src/scenario/schema.js";
import { type Advice, advise } from "./advise.js";
import { type Fit, fitChain } from "./fit.js";
import { type Rates, ratesOf, type Sample } from "./history.js";
import { backlogAfter, mean, readyToFit, underPresentConfig } from "./observe.js";
import type { Tunable } from "./telemetry.js";
import type { WhatIfRunner } from "./what-if.js";

/** A forecast is scored on at least this many blocks that its fit never saw. */
const FORECAST_BLOCKS = 12;
const FORECASTS_KEPT = 5;

/** Mean absolute errors of the latest forecasts, as shares of what then happened. */
export interface PredictionError {
  blockInterval: number;
  throughput: number;
  forecasts: number;
}

export interface AdvisorOptions {
  /** Gives what blocks cannot tell, and the reward. */
  base: Scenario;
  tunable: readonly Tunable[];
  seed: number;
}

export class Advisor {
  fit: Fit | undefined;
  advice: Advice | undefined;
  /** Why the last update gave no advice, where more blocks will not help. */
  problem: string | undefined;
  private forecaster: Fit | undefined;
  private errors: Rates[] = [];

  constructor(
    private readonly runner: WhatIfRunner,
    private readonly options: AdvisorOptions,
  ) {}

  get predictionError(): PredictionError | null {
    if (this.errors.length === 0) return null;
    return {
      blockInterval: mean(this.errors, (error) => error.blockIntervalMs),
      throughput: mean(this.errors, (error) => error.throughputTps),
      forecasts: this.errors.length,
    };
  }

  /** Does nothing until there are enough blocks under the present settings. */
  async update(window: readonly Sample[]): Promise<void> {
    if (!readyToFit(window)) return;
    const { base, tunable, seed } = this.options;
    try {
      await this.scoreForecast(window);
      const fitted = await fitChain(this.runner, base, window);
      this.fit = fitted;
      this.forecaster ??= fitted;
      this.advice = await advise(this.runner, fitted, tunable, seed);
      this.problem = undefined;
    } catch (error) {
      // What a chain reports may be no valid scenario, and may be one again a block later.
      if (!(error instanceof InputError)) throw error;
      this.advice = undefined;
      this.problem = error.message;
    }
  }

  /** The old fit is told the settings in force and the backlog at the start, but not the load or faults that came. */
  private async scoreForecast(window: readonly Sample[]): Promise<void> {
    const old = this.forecaster;
    if (!old) return;
    const unseen = underPresentConfig(window).filter((sample) => sample.height > old.height);
    if (unseen.length < FORECAST_BLOCKS) return;
    this.forecaster = undefined;
    const real = ratesOf(unseen);
    const whatIf = {
      scenario: old.scenario,
      patch: { consensus: unseen[0].consensus },
      backlog: backlogAfter(window.slice(0, -unseen.length)),
      paceMs: Math.max(1, real.blockIntervalMs),
      seed: this.options.seed,
    };
    const predicted = await this.runner.rates(whatIf, unseen.length);
    const miss = (key: keyof Rates): number =>
      real[key] > 0 ? Math.abs(predicted[key] / real[key] - 1) : Math.sign(predicted[key]);
    const error = { blockIntervalMs: miss("blockIntervalMs"), throughputTps: miss("throughputTps") };
    this.errors = [...this.errors, error].slice(-FORECASTS_KEPT);
  }
}
