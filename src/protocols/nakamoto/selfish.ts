// Selfish mining: Algorithm 1 of Eyal and Sirer, "Majority is not enough". An honest miner's hoard is always empty.
import type { Block } from "../../sim/ledger/block.js";

/** A miner with most of the hash rate would otherwise hoard without end. */
const MAX_WITHHELD = 256;

export interface Hoard {
  withheld: Block[];
  /** Whether its last published block is in a tie with another's. */
  racing: boolean;
}

/** Takes a block that the node has just mined, and returns the blocks to publish. */
export function withhold(hoard: Hoard, block: Block, selfish: boolean): Block[] {
  const { withheld, racing } = hoard;
  withheld.push(block);
  hoard.racing = false;
  return withheld.splice(0, selfish && !racing ? withheld.length - MAX_WITHHELD : withheld.length);
}

/** The others' chain has grown to `height`. Returns the blocks to publish in answer. */
export function answerRival(hoard: Hoard, height: number): Block[] {
  const { withheld } = hoard;
  const lead = withheld.length === 0 ? -1 : withheld[withheld.length - 1].height - height;
  hoard.racing = lead === 0;
  if (lead < 0) withheld.length = 0;
  // With a lead of one left it wins at once. With more it only matches, and the others waste more work.
  return withheld.splice(0, lead <= 1 ? withheld.length : withheld.length - lead);
}
