/** For the few nodes of a usual run, a library sort costs more to start than this takes. */
function ascending(amounts: readonly number[]): ArrayLike<number> {
  if (amounts.length > 32) return new Float64Array(amounts).sort();
  const sorted = amounts.slice();
  for (let i = 1; i < sorted.length; i++) {
    let at = i;
    for (; at > 0 && sorted[at - 1] > amounts[i]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = amounts[i];
  }
  return sorted;
}

/** The Gini coefficient: 0 when all have the same, (n - 1) / n when one has everything or nobody has anything. */
export function gini(amounts: readonly number[]): number {
  const sorted = ascending(amounts);
  const n = sorted.length;
  let total = 0;
  let weighted = 0;
  for (let i = 0; i < n; i++) {
    total += sorted[i];
    weighted += (2 * i + 1 - n) * sorted[i];
  }
  return total === 0 ? (n - 1) / n : weighted / (n * total);
}

/** The fewest holders who together have more than half; 0 when nobody has anything. */
export function nakamotoCoefficient(amounts: readonly number[]): number {
  const sorted = ascending(amounts);
  const half = amounts.reduce((sum, amount) => sum + amount, 0) / 2;
  let holders = 0;
  for (let held = 0; half > 0 && held <= half; holders++) held += sorted[sorted.length - 1 - holders];
  return holders;
}
