/**
 * Coordinate search. Yields the candidates along each coordinate in turn, from the best point so far, until a whole
 * pass leaves that point alone. The caller judges them and keeps the best, so it may score, race or await them.
 */
export function* coordinateSearch<Point, Candidate>(
  best: () => Point,
  coordinates: ((from: Point) => Candidate[])[],
  improved = (before: Point, after: Point, _passes: number): boolean => before !== after,
): Generator<Candidate[]> {
  for (let passes = 1; ; passes++) {
    const before = best();
    for (const along of coordinates) yield along(best());
    if (!improved(before, best(), passes)) return;
  }
}
