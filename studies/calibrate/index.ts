export { type CalibrateOptions, calibrate, type Fit } from "./calibrate.js";
export { COST_RANGES, DEFAULT_COSTS } from "./costs.js";
export type { FittedCost, Verdict } from "./diagnosis.js";
export type { HoldOut } from "./hold-out.js";
export type { Measured } from "./loss.js";
export { type Measurement, readMeasurements } from "./measurements.js";
export type { Calibration, RowResult } from "./result.js";
