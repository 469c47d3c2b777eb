// Statistics of training runs that all played the same episodes. Runs differ and episodes differ, and an interval
// has to count both. A bootstrap cannot do so with three runs, so these are Student's.
import type { Estimate } from "./result.js";
import { mean, standardError, studentFactor, sum } from "./statistics.js";

/** A value for each run (row) and episode (column). The statistic is the mean of them all. */
export type Grid = number[][];

/**
 * The ratio of a grid's mean to that of `divisor`, which has a value an episode. Each cell is the ratio's
 * first-order expansion (the delta method), so that the divisor's own error counts too.
 */
export function ratioGrid(grid: Grid, divisor: number[]): Grid {
  const scale = mean(divisor);
  if (scale === 0) return grid;
  const ratio = mean(grid.map(mean)) / scale;
  return grid.map((run) => run.map((value, episode) => ratio + (value - ratio * divisor[episode]) / scale));
}

/** Cell by cell, as scenarios share their training seeds and episode seeds, and so may err together. */
export const meanGrid = (grids: Grid[]): Grid =>
  grids[0].map((row, run) => row.map((_, episode) => mean(grids.map((grid) => grid[run][episode]))));

/** The mean with its 95 % interval. Each source of error gets Student's factor for its own count (Banerjee). */
export function estimateGrid(grid: Grid): Estimate {
  const byRun = grid.map(mean);
  const byEpisode = grid[0].map((_, episode) => mean(grid.map((run) => run[episode])));
  const [runs, episodes, centre] = [byRun.length, byEpisode.length, mean(byRun)];
  if (episodes < 2) return { mean: centre, ci95: [centre, centre] };
  let margin = studentFactor(episodes) * standardError(byEpisode);
  if (runs > 1) {
    // What belongs to neither a run nor an episode shows in the spread of both, and must count only once.
    const squares = grid.flatMap((row, run) =>
      row.map((value, episode) => (value - byRun[run] - byEpisode[episode] + centre) ** 2),
    );
    const shared = sum(squares) / ((runs - 1) * (episodes - 1) * runs * episodes);
    const episodeError = Math.sqrt(Math.max(0, standardError(byEpisode) ** 2 - shared));
    margin = Math.hypot(studentFactor(runs) * standardError(byRun), studentFactor(episodes) * episodeError);
  }
  return { mean: centre, ci95: [centre - margin, centre + margin] };
}
