import { distance } from "fastest-levenshtein";
import { InputError, quote, suggest } from "../errors.js";
import { fold } from "./names.js";
import type { Matrix, Network } from "./schema.js";
import { latenciesOf, nodesOf } from "./topology.js";

/** Latitude and longitude of the city that each AWS region is named for or lies nearest to. */
export const REGIONS: Readonly<Record<string, readonly [number, number]>> = {
  "af-south-1": [-33.92, 18.42],
  "ap-east-1": [22.32, 114.17],
  "ap-northeast-1": [35.68, 139.69],
  "ap-northeast-2": [37.57, 126.98],
  "ap-northeast-3": [34.69, 135.5],
  "ap-south-1": [19.08, 72.88],
  "ap-southeast-1": [1.35, 103.82],
  "ap-southeast-2": [-33.87, 151.21],
  "ca-central-1": [45.5, -73.57],
  "eu-central-1": [50.11, 8.68],
  "eu-north-1": [59.33, 18.07],
  "eu-south-1": [45.46, 9.19],
  "eu-west-1": [53.35, -6.26],
  "eu-west-2": [51.51, -0.13],
  "eu-west-3": [48.86, 2.35],
  "me-south-1": [26.07, 50.56],
  "sa-east-1": [-23.55, -46.63],
  "us-east-1": [39.04, -77.49],
  "us-east-2": [39.96, -83.0],
  "us-west-1": [37.34, -121.89],
  "us-west-2": [45.84, -119.7],
};

/** The places that nodes are dealt to in turn, and the one-way latency between each pair, row by row. */
export interface Sites {
  count: number;
  latencyMs: Float64Array;
}

export function sitesOf(network: Network): Sites {
  const { matrix, latencyScale, topology } = network;
  if (topology)
    return { count: nodesOf(topology), latencyMs: latenciesOf(topology).map((ms) => ms * latencyScale) };
  const regions = network.regions ?? (network.latencyMs === undefined ? matrix?.labels : undefined);
  if (regions === undefined)
    return { count: 1, latencyMs: Float64Array.of((network.latencyMs ?? 0) * latencyScale) };

  const rows = matrix ? rowsOf(matrix, regions) : [];
  const places = matrix ? [] : regions.map(placeOf);
  const count = regions.length;
  const latencyMs = new Float64Array(count * count);
  for (let from = 0; from < count; from++) {
    for (let to = 0; to < count; to++) {
      const rttMs = matrix ? matrix.rttMs[rows[from]][rows[to]] : distanceRttMs(places[from], places[to]);
      if (rttMs === null) {
        const pair = [from, to].map((site) => quote(matrix?.labels[rows[site]])).join(" to ");
        throw new InputError(
          `network.matrix: the round trip from ${pair} is missing or unreadable, and both are in use`,
        );
      }
      latencyMs[from * count + to] = (rttMs / 2) * latencyScale;
    }
  }
  return { count, latencyMs };
}

const normalised = (name: string): string => name.trim().toLowerCase();

function placeOf(region: string): readonly [number, number] {
  if (Object.hasOwn(REGIONS, normalised(region))) return REGIONS[normalised(region)];
  const hint = suggest(region, Object.keys(REGIONS));
  throw new InputError(
    `network.regions: no coordinates for ${quote(region)}, and no network.matrix. ${hint}`,
  );
}

/** The names of a label, the surest first. "Asia (Tokyo) ap-1" is also "ap-1", "asiatokyoap1" and "tokyo". */
const ALIASES: ((label: string) => string | undefined)[] = [
  (label) => label,
  (label) => label.split(/\s+/).at(-1),
  (label) => /\((.*)\)/.exec(label)?.[1],
  (label) => label.replace(/\(.*\)/, ""),
];

/** Gives the rows of the labels that a region matches best. */
export function labelMatches(labels: string[]): (region: string) => number[] {
  // Case and punctuation count only where they tell two labels apart.
  const ways = [
    ...ALIASES.slice(0, 2).map((alias) => ({ alias, spell: normalised })),
    ...ALIASES.map((alias) => ({ alias, spell: fold })),
  ];
  const indexes: Map<string, number[]>[] = [];
  return (region) => {
    for (const [at, { alias, spell }] of ways.entries()) {
      indexes[at] ??= rowsByName(labels.map((label) => spell(alias(label.trim()) ?? "")));
      const rows = indexes[at].get(spell(region));
      if (rows && spell(region) !== "") return rows;
    }
    return [];
  };
}

function rowsByName(names: string[]): Map<string, number[]> {
  const rows = new Map<string, number[]>();
  for (const [row, name] of names.entries()) rows.set(name, [...(rows.get(name) ?? []), row]);
  return rows;
}

function rowsOf({ labels }: Matrix, regions: string[]): number[] {
  const matches = labelMatches(labels);
  return regions.map((region) => {
    const rows = matches(region);
    if (rows.length === 1) return rows[0];
    const cause =
      rows.length === 0
        ? `no label of network.matrix. ${nearestLabel(region, labels)}`
        : `several labels of network.matrix: ${listed(rows.map((row) => labels[row]))}.`;
    throw new InputError(`network.regions: ${quote(region)} matches ${cause}`);
  });
}

const listed = (labels: string[]): string =>
  labels.slice(0, 50).map(quote).join(", ") + (labels.length > 50 ? ` and ${labels.length - 50} more` : "");

/** Suggests a whole label, since a last word such as "North" or "2" may be that of several. */
function nearestLabel(region: string, labels: string[]): string {
  const given = fold(region);
  const distances = labels.map((label) =>
    Math.min(
      ...ALIASES.map((alias) => fold(alias(label) ?? "")).map((name) =>
        given.length > 2 && name.includes(given) ? 1 - given.length / name.length : distance(given, name),
      ),
    ),
  );
  const least = Math.min(...distances);
  const hint =
    least <= Math.max(2, given.length / 3) ? `Did you mean ${quote(labels[distances.indexOf(least)])}? ` : "";
  return `${hint}Allowed: ${listed(labels)}.`;
}

/** Goonatilake and Bachnak's (2012) fit of round-trip time to great-circle miles. */
function distanceRttMs(
  [latA, lonA]: readonly [number, number],
  [latB, lonB]: readonly [number, number],
): number {
  const radians = Math.PI / 180;
  const haversine =
    Math.sin(((latB - latA) * radians) / 2) ** 2 +
    Math.cos(latA * radians) * Math.cos(latB * radians) * Math.sin(((lonB - lonA) * radians) / 2) ** 2;
  const miles = 2 * 3958.8 * Math.asin(Math.sqrt(haversine));
  return 0.022 * miles + 4.862;
}
