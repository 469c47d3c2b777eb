// Voting power as whole numbers, so that "exactly a third" does not hang on a rounding error.

/** Up to this total, whole numbers are taken as they are. */
const MAX_EXACT_TOTAL = 1e14;
/** A multiple of 1 to 10, so that thirds and sevenths come out whole as decimals do. */
const COMMON_DENOMINATOR = 2520;
const DIGITS = 9;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** The least whole numbers in the proportions of `stake`. */
export function lowestTerms(stake: readonly number[]): number[] {
  const total = stake.reduce((sum, amount) => sum + amount, 0);
  const exact = total <= MAX_EXACT_TOTAL && stake.every(Number.isInteger);
  const unit = 10 ** (Math.floor(Math.log10(total)) - DIGITS) / COMMON_DENOMINATOR;
  const whole = exact ? stake : stake.map((amount) => amount && Math.max(1, Math.round(amount / unit)));
  const divisor = whole.reduce(gcd, 0);
  return whole.map((amount) => amount / divisor);
}

/** Each node's voting power, or null where all have the same. */
export function votingPower(stake: readonly number[] | undefined): readonly number[] | null {
  return stake === undefined || stake.every((amount) => amount === stake[0]) ? null : lowestTerms(stake);
}
