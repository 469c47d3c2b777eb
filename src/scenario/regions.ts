import { InputError, quote, suggest } from "../errors.js";
import type { Matrix, Network } from "./schema.js";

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
  const { matrix, latencyScale } = network;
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

function rowsOf(matrix: Matrix, regions: string[]): number[] {
  const labels = matrix.labels.map(normalised);
  const lastWords = labels.map((label) => label.split(/\s+/).at(-1) ?? "");
  return regions.map((region) => {
    const names = labels.includes(normalised(region)) ? labels : lastWords;
    const row = names.indexOf(normalised(region));
    if (row >= 0 && row === names.lastIndexOf(normalised(region))) return row;
    const cause =
      row < 0
        ? `no label of network.matrix. ${suggest(region, lastWords)}`
        : "several labels of network.matrix.";
    throw new InputError(`network.regions: ${quote(region)} matches ${cause}`);
  });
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
