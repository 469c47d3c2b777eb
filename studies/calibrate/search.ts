// Finds the costs with the least loss: a scan of each range, then trust-region descents from the best places.

import { least, max, median } from "d3-array";
import { type Cost, valueIn, withinRange } from "./costs.js";
import { bestUnderModel, type Probe } from "./local-model.js";
import { lossOf } from "./loss.js";
import { type Objective, shifts, type Trial } from "./objective.js";

/** Where a range is scanned, as shares of its logarithm. */
const SCAN = [1 / 3, 0.6, 0.8, 1];
/** A probe aims to move some figure by this much: more than the seeds do, and little enough to be local. */
const PROBE_SHIFT = 0.06;
/** A probe that moves no figure by this much shows only noise. */
const MIN_SHIFT = 0.004;
const FIRST_RADIUS = 1.5;
const MIN_RADIUS = 0.03;
/** A descent ends after two steps that gain less than this share of the loss. */
const MIN_GAIN = 0.02;
/** A fit whose every figure is this near needs no further search. */
const CLOSE_ERROR = 0.005;
const MAX_DESCENTS = 3;
/** A step that gains nothing is tried again, shorter, up to this many times in all. */
const STEP_TRIALS = 3;

export interface Search {
  best: Trial;
  /** False if the descent that found it ran out of trials. */
  converged: boolean;
  /** A descent in some of the costs, for which `maxTrials` counts from the start of the search. */
  refit(from: Trial, costs: Cost[], maxTrials: number): Promise<Trial>;
}

/** The start, the scan, the ceilings and one step. */
export const minSearchTrials = (costs: number): number => 1 + (SCAN.length + 2) * costs + STEP_TRIALS;

const largestShift = (from: Trial, to: Trial): number => max(shifts(from.figures, to.figures), Math.abs) ?? 0;
const bestOf = (trials: Trial[]): Trial => least(trials, ({ loss }) => loss) as Trial;

/** Below saturation a throughput has no slope, so only a look along the whole range finds the cost that limits it. */
function scan(objective: Objective, start: Trial, cost: Cost): Promise<Trial[]> {
  const values = SCAN.map((share) => withinRange(cost, cost.low * (cost.high / cost.low) ** share));
  return Promise.all(values.map((value) => objective.at({ ...start.values, [cost.key]: value })));
}

/** The scan steps over the value at which a cost explains a ceiling. A throughput that it limits is inverse to it. */
async function ceiling(objective: Objective, start: Trial, cost: Cost, scanned: Trial[]): Promise<Trial[]> {
  for (const { values, errors, figures } of scanned) {
    const crossed = errors.filter(
      (error, index) =>
        objective.targets[index].metric === "throughputTps" &&
        start.errors[index] > PROBE_SHIFT &&
        error < 0 &&
        figures[index] > 0,
    );
    if (crossed.length === 0) continue;
    const value = withinRange(cost, values[cost.key] * Math.exp(median(crossed) as number));
    return [await objective.at({ ...values, [cost.key]: value })];
  }
  return [];
}

/** The step that the scan suggests for a first probe. */
function firstStep(start: Trial, cost: Cost, scanned: Trial[]): number {
  const distance = (trial: Trial): number =>
    Math.abs(valueIn(trial.values, cost) - valueIn(start.values, cost));
  const felt = least(
    scanned.filter((trial) => largestShift(start, trial) >= PROBE_SHIFT),
    distance,
  );
  return felt ? (distance(felt) * PROBE_SHIFT) / largestShift(start, felt) : cost.high / 2;
}

async function descend(
  objective: Objective,
  start: Trial,
  firstSteps: Map<Cost, number>,
  maxTrials: number,
): Promise<Omit<Search, "refit">> {
  const steps = new Map(firstSteps);
  let [best, radius, slow, downwards] = [start, FIRST_RADIUS, 0, false];
  while (slow < 2 && radius >= MIN_RADIUS && !isClose(best)) {
    if (objective.trials + steps.size + STEP_TRIALS > maxTrials) return { best, converged: false };
    const centre = best;
    const probes = await Promise.all(
      [...steps].map(async ([cost, step]): Promise<Probe> => {
        const from = valueIn(centre.values, cost);
        const size = Math.min(Math.max(step, 0.02 * from), cost.high / 2);
        const down = from + size > cost.high || (downwards && from - size >= cost.low);
        const to = withinRange(cost, down ? from - size : from + size);
        const trial = await objective.at({ ...centre.values, [cost.key]: to });
        steps.set(cost, size * Math.min(3, Math.max(0.2, PROBE_SHIFT / largestShift(centre, trial))));
        return { cost, trial };
      }),
    );
    const felt = probes.filter(({ trial }) => largestShift(centre, trial) >= MIN_SHIFT);
    const tryRadius = (within: number): Promise<Trial> =>
      objective.at(bestUnderModel(objective, centre, felt, within));
    let stepped = await tryRadius(radius);
    for (let tries = 1; tries < STEP_TRIALS && stepped.loss >= centre.loss; tries++) {
      radius /= 3;
      stepped = await tryRadius(radius);
    }
    radius = Math.min(FIRST_RADIUS, 3 * radius);
    best = bestOf([centre, stepped, ...felt.map(({ trial }) => trial)]);
    slow = best.loss < (1 - MIN_GAIN) * centre.loss ? 0 : slow + 1;
    // At a kink, such as the edge of saturation, the slope on the other side may lead on.
    if (slow > 0) downwards = !downwards;
  }
  return { best, converged: true };
}

const isClose = ({ loss, errors }: Trial): boolean => loss <= errors.length * lossOf(CLOSE_ERROR);

export async function search(objective: Objective, costs: Cost[], maxTrials: number): Promise<Search> {
  const outside = costs.filter(({ before, low, high }) => before < low || before > high);
  const start = await objective.at(
    Object.fromEntries(outside.map((cost) => [cost.key, withinRange(cost, cost.before)])),
  );
  const scans = await Promise.all(costs.map((cost) => scan(objective, start, cost)));
  const steps = new Map(costs.map((cost, index) => [cost, firstStep(start, cost, scans[index])]));
  // Several costs can each explain a ceiling, and a descent stays with the one that it starts from.
  const ceilings = await Promise.all(
    costs.map((cost, index) => ceiling(objective, start, cost, scans[index])),
  );
  const promising = (trials: Trial[]): Trial[] =>
    trials.filter(({ loss }) => loss < (1 - MIN_GAIN) * start.loss).sort((a, b) => a.loss - b.loss);
  const [first, ...rest] = [
    ...promising(ceilings.flat()).slice(0, MAX_DESCENTS - 1),
    ...promising(scans.map(bestOf)),
    start,
  ];
  let found = await descend(objective, first, steps, maxTrials);
  for (const from of rest.slice(0, MAX_DESCENTS - 1)) {
    if (isClose(found.best)) break;
    const other = await descend(objective, from, steps, maxTrials);
    if (other.best.loss < (1 - MIN_GAIN) * found.best.loss) found = other;
  }
  const refit: Search["refit"] = async (from, free, limit) =>
    (await descend(objective, from, new Map([...steps].filter(([cost]) => free.includes(cost))), limit)).best;
  return { ...found, refit };
}
