// What a node's machine can do, and the machines that have names.

export interface Machine {
  /** How many messages it can check at once. */
  readonly cores: number;
  /** Multiplies all its CPU times. */
  readonly slowdown: number;
  /** CPU time to deserialise a megabyte of transactions. */
  readonly ingestMsPerMb: number;
  /** Time to hash and store a megabyte. The store does one thing at a time, however many cores there are. */
  readonly storeMsPerMb: number;
  /** Time of the store to read a megabyte back for a peer. */
  readonly readMsPerMb: number;
  /** The wait for a write to reach the disk, before a vote or a proposal leaves. */
  readonly durableWriteMs: number;
}

/** It costs nothing beyond `execution`. */
export const PLAIN_MACHINE: Machine = {
  cores: 1,
  slowdown: 1,
  ingestMsPerMb: 0,
  storeMsPerMb: 0,
  readMsPerMb: 0,
  durableWriteMs: 0,
};

// The costs of the store were fitted with `calibrate`, as docs/engineer/validation.md describes. That of taking in is assumed.
const M5D = { ...PLAIN_MACHINE, ingestMsPerMb: 2, storeMsPerMb: 7.02, readMsPerMb: 5.05 };
const T2D = { ...PLAIN_MACHINE, ingestMsPerMb: 2, storeMsPerMb: 5.79, readMsPerMb: 2.92 };

/** The small machine of a family is taken to have the large one's costs, on fewer cores. */
export const PROFILES = {
  "aws-m5d.8xlarge": { ...M5D, cores: 32 },
  "aws-m5d.large": { ...M5D, cores: 2 },
  "gcp-t2d-standard-16": { ...T2D, cores: 16 },
  "gcp-t2d-standard-4": { ...T2D, cores: 4 },
} satisfies Record<string, Machine>;

export type ProfileName = keyof typeof PROFILES;

/** Each key is one value for all nodes, or a list with an entry for each. */
type MachineSettings = { [Key in keyof Machine]?: number | number[] } & {
  profile?: ProfileName | ProfileName[];
};

/** A node's machine: its profile, with the keys that the scenario sets in place of the profile's. */
export function machineFor(settings: MachineSettings, node: number): Machine {
  const own = <Value>(value: Value | Value[]): Value => (Array.isArray(value) ? value[node] : value);
  const profile = own(settings.profile);
  const machine = { ...(profile ? PROFILES[profile] : PLAIN_MACHINE) };
  for (const key of Object.keys(machine) as (keyof Machine)[])
    machine[key] = own(settings[key]) ?? machine[key];
  return Object.freeze(machine);
}
