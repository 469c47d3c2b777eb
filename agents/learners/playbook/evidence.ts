// What the trials of one change have shown. Gains are sums of reward, of which a step pays at most 1.
import { z } from "zod";

/** How far one trial's gain is assumed to stray, until there are trials to tell. */
const PRIOR_DEVIATION = 0.1;
/** Added to the observed deviation, so that a small gain needs many trials and a rare stall has time to show. */
const MARGIN = 0.3;
/** Any change may dodge a stall of the control by chance, so one trial counts for no more than this. */
const [MIN_GAIN, MAX_GAIN] = [-2, 1];
/** The prior gain of an untried change, and the lowest that any prior gets. */
const [PRIOR_GAIN, MIN_PRIOR_GAIN] = [0.05, -0.2];

export const gainStatsSchema = z.object({
  trials: z.int().min(0),
  sum: z.number(),
  squares: z.number().min(0),
  /** Trials in one episode are correlated. Only as many are listed as adoption needs. */
  episodes: z.array(z.int()),
  /** A guess at the gain. It counts as one trial in choosing what to try, and as none in adopting. */
  guess: z.number(),
});
export type GainStats = z.output<typeof gainStatsSchema>;

export interface AdoptionRule {
  leastEpisodes: number;
  doubt: number;
}

export const emptyStats = (guess = 0): GainStats => ({ trials: 0, sum: 0, squares: 0, episodes: [], guess });

export function record(
  stats: GainStats,
  gain: number,
  episode: number,
  { leastEpisodes }: AdoptionRule,
): void {
  const counted = Math.max(MIN_GAIN, Math.min(MAX_GAIN, gain));
  stats.trials++;
  stats.sum += counted;
  stats.squares += counted ** 2;
  if (stats.episodes.length < leastEpisodes && !stats.episodes.includes(episode))
    stats.episodes.push(episode);
}

const squaredDeviations = ({ trials, sum, squares }: GainStats): number =>
  trials > 0 ? Math.max(0, squares - sum ** 2 / trials) : 0;

export const meanGain = ({ trials, sum, guess }: GainStats): number => (trials > 0 ? sum / trials : guess);

export const isSignificant = (stats: GainStats, { leastEpisodes, doubt }: AdoptionRule): boolean =>
  stats.episodes.length >= leastEpisodes &&
  stats.sum >= doubt * Math.sqrt(squaredDeviations(stats) + MARGIN ** 2);

/** Thompson sampling, with the error capped, or changes that sometimes stall the chain would get most trials. */
export function drawGain(stats: GainStats, normal: number): number {
  const { trials, sum, guess } = stats;
  const error = Math.sqrt(squaredDeviations(stats) + PRIOR_DEVIATION ** 2) / Math.max(1, trials);
  return (sum + Math.max(MIN_PRIOR_GAIN, guess)) / (trials + 1) + Math.min(PRIOR_DEVIATION, error) * normal;
}

/** For a change that is new here, from its first trials in other situations. */
export const untried = ({ trials, sum }: GainStats = emptyStats()): GainStats =>
  emptyStats(PRIOR_GAIN + sum / (trials + 2) / 2);

/** Trials against a policy that has been replaced prove nothing, but still say what is worth trying first. */
export const outdated = (stats: GainStats, overtakenBy: number): GainStats =>
  emptyStats(Math.min(PRIOR_GAIN, (meanGain(stats) - overtakenBy) / 2));
