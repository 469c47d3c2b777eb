/** Best first. Those that acted outside the action space have no rank, and follow in the order given. */
export function inRankOrder<Row extends { outsideActionSpace?: boolean }>(
  rows: Row[],
  score: (row: Row) => number,
): Row[] {
  const inside = rows.filter((row) => !row.outsideActionSpace);
  return [...inside.sort((a, b) => score(b) - score(a)), ...rows.filter((row) => row.outsideActionSpace)];
}
