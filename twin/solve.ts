const MAX_STEPS = 12;

/**
 * Finds where a rising, roughly linear function is within `tolerance` of zero, searching out from
 * `start`. It returns the best value tried, and `start` unless another is better by the tolerance.
 */
export async function solve(
  gap: (value: number) => Promise<number>,
  start: number,
  [min, max]: readonly [number, number],
  tolerance: number,
): Promise<number> {
  const first = { value: start, gap: await gap(start) };
  let best = first;
  let below = first.gap < 0 ? first : undefined;
  let above = first.gap < 0 ? undefined : first;
  for (let step = 0; step < MAX_STEPS && Math.abs(best.gap) > tolerance; step++) {
    let value: number;
    if (below && above) {
      // Kept off the ends, so that a kink or a flat part cannot stall the search.
      const share = Math.min(0.8, Math.max(0.2, below.gap / (below.gap - above.gap)));
      value = below.value + share * (above.value - below.value);
    } else {
      const from = (below ?? above ?? first).value;
      value = below ? Math.min(max, Math.max(3 * from, max / 10_000)) : Math.max(min, from / 3);
      if (value === from) break;
    }
    const tried = { value, gap: await gap(value) };
    if (tried.gap < 0) below = tried;
    else above = tried;
    if (Math.abs(tried.gap) < Math.abs(best.gap)) best = tried;
  }
  const met = Math.abs(best.gap) <= tolerance;
  return met || Math.abs(first.gap) - Math.abs(best.gap) > tolerance ? best.value : start;
}
