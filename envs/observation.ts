import { addedDimensions } from "./actions.js";
import type { ActionSettings } from "./settings.js";
import type { EnvSpec } from "./specs.js";
import type { BoxSpace, Dimension, Level } from "./types.js";

/** A share stays as it is. Any other value x becomes log(1 + (x - least) / unit), scaled so that `most` is 1. */
interface Scale {
  least: number;
  unit: number;
  most: number;
}

const SHARE = null;
const log = (unit: number, most: number, least = 0): Scale => ({ least, unit, most });

const FEATURES = {
  scalability: SHARE,
  decentralisation: SHARE,
  security: SHARE,
  arrivalTps: log(10, 1e6),
  txBytes: log(16, 1e6),
  throughputTps: log(10, 1e6),
  latencyMs: log(10, 1e6),
  delayMs: log(10, 1e6),
  commitMs: log(10, 1e6),
  backlog: log(10, 1e7),
  droppedShare: SHARE,
  blocksPerSecond: log(0.1, 1000),
  blockFill: SHARE,
  failedRounds: log(1, 100),
  fastPathShare: SHARE,
  staleShare: SHARE,
  rejected: log(1, 100),
  syncs: log(0.1, 100),
  silentShare: SHARE,
  rttMs: log(1, 1e5),
  bandwidthMbps: log(0.1, 1e5),
  loss: log(0.001, 1),
  checkMs: log(0.05, 100),
  leaderLoad: log(0.1, 100),
  linkLoad: SHARE,
  meanLinkLoad: SHARE,
  cpuLoad: SHARE,
  gini: SHARE,
  faultMargin: log(1, 1000, -1),
  nodes: log(1, 2000),
  committeeShare: SHARE,
  blockBytes: log(1000, 1e9),
  blockIntervalMs: log(10, 1e6),
  timeoutMs: log(10, 1e6),
  stickyProposer: SHARE,
  switchPending: SHARE,
} satisfies Record<string, Scale | null>;

/** What an operator measured over a step, in natural units. */
export type Readings = Record<keyof typeof FEATURES, number>;

const NAMES = Object.keys(FEATURES) as (keyof Readings)[];
const SCALES: (Scale | null)[] = Object.values(FEATURES);
const SPANS = SCALES.map((scale) => (scale ? Math.log1p((scale.most - scale.least) / scale.unit) : 1));

/** Turns readings into observations. After the readings come a flag for each protocol, then each added dimension's level. */
export class Observer {
  readonly space: BoxSpace;
  private readonly protocols: string[];
  private readonly added: Dimension[];

  constructor(spec: EnvSpec, actions: ActionSettings) {
    this.protocols = actions.protocols;
    this.added = addedDimensions(spec, actions);
    const names = [
      ...NAMES,
      ...this.protocols.map((name) => `protocol:${name}`),
      ...this.added.map(({ name }) => `level:${name}`),
    ];
    this.space = { type: "Box", shape: [names.length], low: 0, high: 1, dtype: "float32", names };
  }

  observe(readings: Readings, protocol: string, setting: (name: string) => Level | undefined): Float32Array {
    const observation = new Float32Array(this.space.shape[0]);
    let at = 0;
    for (; at < NAMES.length; at++) {
      const scale = SCALES[at];
      const value = readings[NAMES[at]];
      const scaled = scale ? Math.log1p(Math.max(0, value - scale.least) / scale.unit) / SPANS[at] : value;
      observation[at] = scaled > 0 ? Math.min(1, scaled) : 0;
    }
    for (const name of this.protocols) observation[at++] = Number(name === protocol);
    for (const { name, levels } of this.added) {
      observation[at++] = (levels.indexOf(setting(name) as Level) + 1) / levels.length;
    }
    return observation;
  }
}

/** An observation in natural units. `protocol` is null for one that is not among the actions. */
export function readObservation(
  observation: ArrayLike<number>,
  space: BoxSpace,
): Readings & { protocol: string | null } {
  const readings = {} as Readings;
  for (const [at, name] of NAMES.entries()) {
    const scale = SCALES[at];
    readings[name] = scale
      ? scale.least + scale.unit * Math.expm1(observation[at] * SPANS[at])
      : observation[at];
  }
  const flag = space.names.find((name, at) => name.startsWith("protocol:") && observation[at] === 1);
  return Object.assign(readings, { protocol: flag?.slice("protocol:".length) ?? null });
}
