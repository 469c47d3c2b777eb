import fc from "fast-check";
import { expect, test } from "vitest";
import { faultsTolerated, quorumOf } from "#src/scenario/declaration";
import type { Block } from "#src/sim/ledger/block";
import { addVote, type Tally, turnout, weighVote } from "#src/sim/protocol/quorum";

test("two quorums share an honest node, and the honest nodes make one", () => {
  for (let size = 1; size <= 200; size++) {
    const [quorum, faults] = [quorumOf(size), faultsTolerated(size)];
    expect(2 * quorum - size).toBeGreaterThan(faults);
    expect(2 * (quorum - 1) - size).toBeLessThanOrEqual(faults);
    expect(quorum).toBeLessThanOrEqual(size - faults);
  }
});

test("a tally counts each voter once, as sets would", () => {
  const blocks = [null, { id: 1 } as Block, { id: 2 } as Block];
  const vote = fc.record({ round: fc.nat(2), block: fc.nat(2), voter: fc.nat(99) });
  const epoch = { stake: Array.from({ length: 100 }, (_, node) => node + 1) };
  fc.assert(
    fc.property(fc.array(vote, { maxLength: 80, size: "max" }), (votes) => {
      const tally: Tally = [];
      const weighed: Tally = [];
      for (const [index, { round, block, voter }] of votes.entries()) {
        const inRound = votes.slice(0, index + 1).filter((other) => other.round === round);
        const voters = (some: typeof votes) => new Set(some.map((other) => other.voter)).size;
        expect(addVote(tally, round, blocks[block], voter)).toBe(
          voters(inRound.filter((other) => other.block === block)),
        );
        const stake = (some: typeof votes) =>
          [...new Set(some.map((other) => other.voter))].reduce((sum, node) => sum + node + 1, 0);
        expect(weighVote(epoch, weighed, round, blocks[block], voter)).toBe(
          stake(inRound.filter((other) => other.block === block)),
        );
        expect(turnout(epoch, weighed, round)).toBe(stake(inRound));
      }
      expect(turnout(epoch, weighed, 3)).toBe(0);
    }),
    { seed: 1, numRuns: 50 },
  );
});
