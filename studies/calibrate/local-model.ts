// A cheap stand-in for the simulator near one trial, and the costs that are best under it.

import { sum } from "d3-array";
import { levenbergMarquardt } from "ml-levenberg-marquardt";
import { type Cost, type CostValues, valueIn, withinRange } from "./costs.js";
import { logError, weightOf } from "./loss.js";
import { type Objective, shifts, type Trial } from "./objective.js";

/** Rounds of reweighting, by which least squares minimises the robust loss. */
const REWEIGHTINGS = 3;
/** A slight pull towards the present costs, which holds still what the data leaves free. */
const RIDGE = 0.004;
/** The model predicts no time below this share of the present one. */
const MIN_TIME_SHARE = 0.05;

/** A trial that differs from the centre in one cost. */
export interface Probe {
  cost: Cost;
  trial: Trial;
}

/**
 * Costs add up to times, so the model is linear in them for a latency and for the time between two transactions.
 * It is solved for log(cost + the probe's step), which lets a cost near zero grow. None moves by more than `radius`.
 */
export function bestUnderModel(
  { targets }: Objective,
  centre: Trial,
  probes: Probe[],
  radius: number,
): CostValues {
  const powers = targets.map(({ metric }) => (metric === "latencyMs" ? 1 : -1));
  const axes = probes.map(({ cost, trial }) => {
    const from = valueIn(centre.values, cost);
    const step = valueIn(trial.values, cost) - from;
    const placeOf = (value: number): number => Math.log((value + Math.abs(step)) / (from + Math.abs(step)));
    const [low, high] = [placeOf(cost.low), placeOf(cost.high)];
    return {
      cost,
      changeAt: (place: number): number => Math.expm1(place) * (from + Math.abs(step)),
      slopes: shifts(centre.figures, trial.figures).map(
        (shift, index) => Math.expm1(powers[index] * shift) / step,
      ),
      low: Math.min(high, Math.max(low, -radius)),
      high: Math.max(low, Math.min(high, radius)),
    };
  });
  const errorsAt = (places: number[]): number[] =>
    targets.map(({ measured }, index) => {
      const share = 1 + sum(axes, (axis, at) => axis.slopes[index] * axis.changeAt(places[at]));
      return logError(measured, centre.figures[index] * Math.max(MIN_TIME_SHARE, share) ** powers[index]);
    });

  let places = axes.map(({ low, high }) => Math.min(high, Math.max(low, 0)));
  for (let round = 0; round < REWEIGHTINGS; round++) {
    const scales = errorsAt(places).map((error) => Math.sqrt(weightOf(error)));
    const residualsAt = (at: number[]): number[] => [
      ...errorsAt(at).map((error, index) => scales[index] * error),
      ...at.map((place) => RIDGE * place),
    ];
    places = leastSquares(residualsAt, places, axes);
  }
  const moved = axes.map(({ cost, changeAt }, at) => [
    cost.key,
    withinRange(cost, valueIn(centre.values, cost) + changeAt(places[at])),
  ]);
  return { ...centre.values, ...Object.fromEntries(moved) };
}

/** The library clips a step at a bound, which spoils it for the other values. So those are solved again alone. */
function leastSquares(
  residualsAt: (places: number[]) => number[],
  start: number[],
  bounds: { low: number; high: number }[],
): number[] {
  const x = [...residualsAt(start).keys()];
  const indexes = [...start.keys()];
  let places = start;
  const solve = (free: number[], damping: number): void => {
    if (free.length === 0) return;
    const whole = (part: number[]): number[] => places.map((place, at) => part[free.indexOf(at)] ?? place);
    const { parameterValues } = levenbergMarquardt(
      { x, y: x.map(() => 0) },
      (part) => {
        const residuals = residualsAt(whole(part));
        return (index) => residuals[index];
      },
      {
        initialValues: free.map((at) => places[at]),
        minValues: free.map((at) => bounds[at].low),
        maxValues: free.map((at) => bounds[at].high),
        damping,
        gradientDifference: 1e-5,
        errorTolerance: 1e-12,
        maxIterations: 15,
      },
    );
    places = whole(parameterValues);
  };
  for (const damping of [1, 0.01, 0.0001]) {
    solve(indexes, damping);
    solve(
      indexes.filter((at) => places[at] > bounds[at].low && places[at] < bounds[at].high),
      damping,
    );
  }
  return places;
}
