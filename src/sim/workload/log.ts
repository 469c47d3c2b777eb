/**
 * Every transaction that the pool admitted, numbered in order of arrival. Transactions are not
 * objects: a run of them with one size and evenly spaced times is five numbers.
 */
export interface ArrivalLog {
  runs: number[];
  count: number;
  bytes: number;
}

const STRIDE = 5;
const [FIRST, FIRST_MS, GAP_MS, TX_BYTES, BYTES_BEFORE] = [0, 1, 2, 3, 4];
const KEPT_RUNS = 64;
const SCANNED_RUNS = 24;

export function openRun(log: ArrivalLog, firstMs: number, gapMs: number, txBytes: number): void {
  log.runs.push(log.count, firstMs, gapMs, txBytes, log.bytes);
}

/** Adds to the run that was opened last. */
export function extendRun(log: ArrivalLog, count: number): void {
  const { runs } = log;
  const at = runs.length - STRIDE;
  log.count += count;
  log.bytes = runs[at + BYTES_BEFORE] + (log.count - runs[at + FIRST]) * runs[at + TX_BYTES];
}

/** The offset of the last run whose `field` is at most `value`. */
function search(runs: number[], field: number, value: number): number {
  // Nearly every search is for one of the last few, where a scan beats bisection's unpredictable branches.
  let at = runs.length - STRIDE;
  for (const least = Math.max(0, at - SCANNED_RUNS * STRIDE); at > least; at -= STRIDE)
    if (runs[at + field] <= value) return at;
  let low = 0;
  for (let high = at / STRIDE; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (runs[middle * STRIDE + field] <= value) low = middle;
    else high = middle - 1;
  }
  return low * STRIDE;
}

function endOf(log: ArrivalLog, at: number): number {
  return at + STRIDE < log.runs.length ? log.runs[at + STRIDE + FIRST] : log.count;
}

/** The bytes of all transactions before `position`. */
export function bytesBefore(log: ArrivalLog, position: number): number {
  if (position >= log.count) return log.bytes;
  const at = search(log.runs, FIRST, position);
  return log.runs[at + BYTES_BEFORE] + (position - log.runs[at + FIRST]) * log.runs[at + TX_BYTES];
}

/** The furthest position that adds at most `bytes` to `from`. */
export function positionAfter(log: ArrivalLog, from: number, bytes: number): number {
  const limit = bytesBefore(log, from) + bytes;
  if (limit >= log.bytes) return log.count;
  const { runs } = log;
  const at = search(runs, BYTES_BEFORE, limit);
  // The allowance keeps rounding from dropping a transaction that fits exactly.
  const fitting = Math.floor((limit - runs[at + BYTES_BEFORE]) / runs[at + TX_BYTES] + 1e-6);
  return Math.max(from, Math.min(runs[at + FIRST] + fitting, endOf(log, at)));
}

/** How many transactions arrived at or before `timeMs`. */
export function positionAt(log: ArrivalLog, timeMs: number): number {
  const { runs } = log;
  if (runs.length === 0 || timeMs < runs[FIRST_MS]) return 0;
  const at = search(runs, FIRST_MS, timeMs);
  if (runs[at + GAP_MS] === 0) return endOf(log, at);
  return Math.min(
    endOf(log, at),
    runs[at + FIRST] + Math.floor((timeMs - runs[at + FIRST_MS]) / runs[at + GAP_MS]) + 1,
  );
}

/** When the transaction at `position` arrived. */
export function arrivalMs({ runs }: ArrivalLog, position: number): number {
  const at = search(runs, FIRST, position);
  return runs[at + FIRST_MS] + (position - runs[at + FIRST]) * runs[at + GAP_MS];
}

/** The first transaction of `lane` at or after `position`. */
export const nextOfLane = (position: number, lane: number, laneCount: number): number =>
  lane + laneCount * Math.ceil((position - lane) / laneCount);

export type RunVisitor = (count: number, firstMs: number, gapMs: number, txBytes: number) => void;

/** Visits, run by run, the transactions in [from, to) whose number is `lane` modulo `lanes`. */
export function visitLane(
  log: ArrivalLog,
  from: number,
  to: number,
  lane: number,
  lanes: number,
  visit: RunVisitor,
): void {
  if (to <= from) return;
  const { runs } = log;
  for (let at = search(runs, FIRST, from); at < runs.length && runs[at + FIRST] < to; at += STRIDE) {
    const start = Math.max(from, runs[at + FIRST]);
    const first = lane + lanes * Math.ceil((start - lane) / lanes);
    const count = Math.ceil((Math.min(to, endOf(log, at)) - first) / lanes);
    if (count <= 0) continue;
    const gapMs = runs[at + GAP_MS];
    visit(
      count,
      runs[at + FIRST_MS] + (first - runs[at + FIRST]) * gapMs,
      gapMs * lanes,
      runs[at + TX_BYTES],
    );
  }
}

export interface Size {
  transactions: number;
  bytes: number;
}

/** Adds to `size` the transactions that `visitLane` would visit. */
export function laneSize(
  log: ArrivalLog,
  from: number,
  to: number,
  lane: number,
  lanes: number,
  size: Size,
): void {
  if (to <= from) return;
  const { runs } = log;
  let before = Math.ceil((from - lane) / lanes);
  for (let at = search(runs, FIRST, from); at < runs.length && runs[at + FIRST] < to; at += STRIDE) {
    const txBytes = runs[at + TX_BYTES];
    // Runs of one size are counted together.
    while (
      at + STRIDE < runs.length &&
      runs[at + STRIDE + FIRST] < to &&
      runs[at + STRIDE + TX_BYTES] === txBytes
    )
      at += STRIDE;
    const count = Math.ceil((Math.min(to, endOf(log, at)) - lane) / lanes) - before;
    before += count;
    size.transactions += count;
    size.bytes += count * txBytes;
  }
}

/**
 * Keeps memory flat by merging runs long before `position` into one of their mean size. They are
 * merged and not dropped because a node far behind may still build on them.
 */
export function prune(log: ArrivalLog, position: number): void {
  const { runs } = log;
  if (runs.length <= 2 * KEPT_RUNS * STRIDE || runs[2 * KEPT_RUNS * STRIDE + FIRST] > position) return;
  const kept = search(runs, FIRST, position) - KEPT_RUNS * STRIDE;
  runs[GAP_MS] = (runs[kept + FIRST_MS] - runs[FIRST_MS]) / runs[kept + FIRST];
  runs[TX_BYTES] = runs[kept + BYTES_BEFORE] / runs[kept + FIRST];
  runs.splice(STRIDE, kept - STRIDE);
}
