import fc from "fast-check";
import { expect, test } from "vitest";
import { addClaim, createClaims, roundReached, stakeInRound } from "#src/sim/protocol/claims";

test("running totals agree with a count of each node's highest claim", () => {
  const stake = [5, 1, 0, 3, 1];
  const claim = fc.record({ from: fc.nat(4), round: fc.nat(6) });
  const property = fc.property(fc.array(claim), fc.integer({ min: 1, max: 11 }), (given, needed) => {
    const claims = createClaims();
    const highest = stake.map(() => -1);
    for (const { from, round } of given) {
      expect(addClaim({ stake }, claims, { from, round })).toBe(round > highest[from]);
      highest[from] = Math.max(highest[from], round);
    }
    const weigh = (counts) => stake.reduce((sum, own, node) => sum + (counts(highest[node]) ? own : 0), 0);
    const rounds = [0, 1, 2, 3, 4, 5, 6];
    expect(rounds.map((round) => stakeInRound(claims, round))).toEqual(
      rounds.map((round) => weigh((own) => own === round)),
    );
    expect(roundReached(claims, needed)).toBe(
      rounds.findLast((round) => weigh((own) => own >= round) >= needed) ?? -1,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
