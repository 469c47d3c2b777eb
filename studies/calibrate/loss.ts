// How far a simulated figure is from a measured one.

export const METRICS = ["throughputTps", "latencyMs"] as const;
export type Metric = (typeof METRICS)[number];

/** A single value has equal ends. */
export interface Measured {
  low: number;
  high: number;
}

/** The log error of a run that commits nothing or is cut short. No other is larger. */
export const MAX_LOG_ERROR = Math.log(1000);
/** Beyond a log error of this size, a figure pulls on the fit less and less. */
const CAUCHY_SCALE = 0.2;

export const nearestEnd = ({ low, high }: Measured, simulated: number): number =>
  Math.min(high, Math.max(low, simulated));

/** `simulated` is NaN where the run gave no figure. */
export function logError(measured: Measured, simulated: number): number {
  if (Number.isNaN(simulated)) return MAX_LOG_ERROR;
  const nearest = nearestEnd(measured, simulated);
  if (nearest === simulated) return 0;
  return Math.min(MAX_LOG_ERROR, Math.max(-MAX_LOG_ERROR, Math.log(simulated / nearest)));
}

/** Cauchy's loss, which is the square for a small error. */
export const lossOf = (error: number): number => CAUCHY_SCALE ** 2 * Math.log1p((error / CAUCHY_SCALE) ** 2);

/** The weight under which least squares has the slope of that loss. */
export const weightOf = (error: number): number => 1 / (1 + (error / CAUCHY_SCALE) ** 2);
