/**
 * Durations in buckets 2 % wide, from 0.1 ms up. It takes a whole cohort, evenly spread between two
 * durations, in constant time, which no general histogram library does.
 */
export interface Histogram {
  /** Two numbers a bucket: a count inside it, and the change at its lower edge in a count per ms that spans it. */
  cells: number[];
}

const MIN_MS = 0.1;
const GROWTH = 1.02;
const BUCKETS = 1200;
const PER_LOG = 1 / Math.log(GROWTH);
const EDGES = Float64Array.from({ length: BUCKETS + 1 }, (_, i) =>
  i === 0 ? 0 : MIN_MS * GROWTH ** (i - 1),
);

export const createHistogram = (): Histogram => ({ cells: [] });

function computeBucket(ms: number): number {
  return ms < MIN_MS ? 0 : Math.min(BUCKETS - 1, 1 + Math.floor(Math.log(ms / MIN_MS) * PER_LOG));
}

/** The bucket of each whole ms. Most durations share theirs with the ms on either side, and need no logarithm. */
const WHOLE_MS = Uint16Array.from({ length: 8192 }, (_, ms) => computeBucket(ms));

function bucketOf(ms: number): number {
  if (!(ms >= 0 && ms < WHOLE_MS.length - 1)) return computeBucket(ms);
  const bucket = WHOLE_MS[ms | 0];
  return bucket === WHOLE_MS[(ms | 0) + 1] ? bucket : computeBucket(ms);
}

export function addSpread({ cells }: Histogram, lowMs: number, highMs: number, count: number): void {
  const low = bucketOf(lowMs);
  const high = bucketOf(highMs);
  while (cells.length < 2 * high + 2) cells.push(0);
  if (low === high) {
    cells[2 * low] += count;
    return;
  }
  const perMs = count / (highMs - lowMs);
  cells[2 * low] += perMs * (EDGES[low + 1] - lowMs);
  cells[2 * high] += perMs * (highMs - EDGES[high]);
  if (high === low + 1) return;
  cells[2 * low + 3] += perMs;
  cells[2 * high + 1] -= perMs;
}

/** The duration that the given share of `total` entries stays below; 0 when there are none. */
export function quantileMs({ cells }: Histogram, share: number, total: number): number {
  let wanted = share * total;
  let perMs = 0;
  for (let bucket = 0; 2 * bucket < cells.length; bucket++) {
    const widthMs = EDGES[bucket + 1] - EDGES[bucket];
    perMs += cells[2 * bucket + 1];
    const count = cells[2 * bucket] + perMs * widthMs;
    if (count >= wanted) return EDGES[bucket] + (widthMs * wanted) / count;
    wanted -= count;
  }
  return EDGES[cells.length / 2];
}
