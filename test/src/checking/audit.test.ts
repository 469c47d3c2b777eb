import { expect, test } from "vitest";
import { Audit } from "#src/checking/audit";
import { type Block, Simulation } from "#src/index";

const genesisOf = (protocol: string): Block =>
  new Simulation({ nodes: 4, consensus: { protocol } }).state.chain.tip;

function child(parent: Block, id: number, changes: Partial<Block> = {}): Block {
  return {
    ...parent,
    id,
    parentId: parent.id,
    height: parent.height + 1,
    proposer: 0,
    transactions: 0,
    ...changes,
  };
}

/** Each entry is a node, whether it is honest, and its new tip. */
function audit(genesis: Block, ...commits: [number, boolean, Block][]): Audit {
  const result = new Audit(genesis);
  for (const [node, honest, tip] of commits) result.record(node, honest, tip, 5);
  return result;
}

const first = genesisOf("pbft");
const [a, rival] = [child(first, 1), child(first, 2)];

test("only honest nodes must agree", () => {
  expect(audit(first, [0, true, a], [1, false, rival], [2, true, a]).failure).toBeNull();
  expect(audit(first, [0, true, a], [1, true, rival]).failure?.kind).toBe("agreement");
});

test("a fork is found below a synced tip, among blocks that no honest node finalised one by one", () => {
  const later = child(rival, 3);
  const { failure } = audit(first, [0, true, a], [1, false, rival], [1, false, later], [2, true, later]);
  expect(failure).toMatchObject({ kind: "agreement", message: expect.stringContaining("at height 1") });
});

test("a mined fork is a reversal, and does not excuse a later fork under a voting protocol", () => {
  const mined = genesisOf("nakamoto");
  const voting = { ...first.epoch, id: 2, number: 1 };
  const switching = child(mined, 2, { next: voting });
  const result = audit(mined, [0, true, child(mined, 1)], [1, true, switching]);
  expect(result).toMatchObject({ reversals: 1, failure: null });
  for (const node of [0, 1])
    result.record(node, true, child(switching, 3 + node, { epoch: voting, next: null }), 6);
  expect(result.failure?.kind).toBe("agreement");
});

test.each<[string, Partial<Block>]>([
  ["fails validation", { valid: false }],
  ["only served to make a switch final", { filler: true }],
  ["has a parent of height 0", { height: 2 }],
  ["was built in another epoch", { epoch: { ...first.epoch, id: 9 } }],
  ["no member proposed", { proposer: 4 }],
  ["nobody its parent", { parentId: 77 }],
])("a block is refused: %s", (cause, changes) => {
  const { failure } = audit(first, [0, true, child(first, 1, changes)]);
  expect(failure).toMatchObject({ kind: "validity", message: expect.stringContaining(cause) });
});

test("transactions are followed lane by lane", () => {
  // Of two lanes, the first holds transactions 0, 2 and 4, and the second holds 1.
  const parent = child(first, 1, {
    transactions: 4,
    cursor: { position: 2, lanes: [6, 2], count: 4, bytes: 0 },
  });
  const then = (lanes: number[], transactions: number) => {
    const block = child(parent, 2, { transactions, cursor: { ...parent.cursor, lanes } });
    return audit(first, [0, true, parent], [0, true, block]).failure?.message;
  };
  expect(then([6, 6], 2)).toBeUndefined();
  expect(then([6, 6], 3)).toContain("claims 3 transactions and holds 2 new ones");
  expect(then([4, 8], 2)).toContain("can be committed again");
});
