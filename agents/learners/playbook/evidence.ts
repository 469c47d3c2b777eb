// What the trials of one change have shown. Gains are sums of reward, of which a step pays at most 1.
import { z } from "zod";

/** How far one trial's gain is assumed to stray, until there are trials to tell. */
const SPREAD = 0.1;
/** Added to the observed scatter, so that a small gain needs many trials and a rare stall has time to show. */
const MARGIN = 0.3;
/** Any change may dodge a stall of the control by chance, so one trial counts for no more than this. */
const [MIN_GAIN, MAX_GAIN] = [-2, 1];
/** What an untried change is hoped to gain, and the least that a doubted one is. */
const [HOPE, DESPAIR] = [0.05, -0.2];

export const tallySchema = z.object({
  trials: z.int().min(0),
  sum: z.number(),
  squares: z.number().min(0),
  /** Trials in one episode share its luck. Only as many are listed as adoption needs. */
  episodes: z.array(z.int()),
  /** A guess at the gain. It counts as one trial in choosing what to try, and as none in adopting. */
  guess: z.number(),
});
export type Tally = z.output<typeof tallySchema>;

export interface Standard {
  leastEpisodes: number;
  doubt: number;
}

export const emptyTally = (guess = 0): Tally => ({ trials: 0, sum: 0, squares: 0, episodes: [], guess });

export function record(tally: Tally, gain: number, episode: number, { leastEpisodes }: Standard): void {
  const counted = Math.max(MIN_GAIN, Math.min(MAX_GAIN, gain));
  tally.trials++;
  tally.sum += counted;
  tally.squares += counted ** 2;
  if (tally.episodes.length < leastEpisodes && !tally.episodes.includes(episode))
    tally.episodes.push(episode);
}

const scatter = ({ trials, sum, squares }: Tally): number =>
  trials > 0 ? Math.max(0, squares - sum ** 2 / trials) : 0;

export const meanGain = ({ trials, sum, guess }: Tally): number => (trials > 0 ? sum / trials : guess);

export const convinces = (tally: Tally, { leastEpisodes, doubt }: Standard): boolean =>
  tally.episodes.length >= leastEpisodes && tally.sum >= doubt * Math.sqrt(scatter(tally) + MARGIN ** 2);

/** Thompson sampling, with the error capped, or changes that sometimes stall the chain would get most trials. */
export function drawGain(tally: Tally, normal: number): number {
  const { trials, sum, guess } = tally;
  const error = Math.sqrt(scatter(tally) + SPREAD ** 2) / Math.max(1, trials);
  return (sum + Math.max(DESPAIR, guess)) / (trials + 1) + Math.min(SPREAD, error) * normal;
}

/** For a change that is new here, from its first trials in other situations. */
export const untried = ({ trials, sum }: Tally = emptyTally()): Tally =>
  emptyTally(HOPE + sum / (trials + 2) / 2);

/** Trials against a policy that has been replaced prove nothing, but still say what is worth trying first. */
export const outdated = (tally: Tally, overtakenBy: number): Tally =>
  emptyTally(Math.min(HOPE, (meanGain(tally) - overtakenBy) / 2));
