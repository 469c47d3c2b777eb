// Two toy protocols that use all of the plugin interface. They bear no faults.
import assert from "node:assert/strict";
import {
  addNode,
  addVote,
  countVotes,
  createNodeSet,
  proposalDueMs,
  proposerOf,
  resendMs,
  roundTimeoutMs,
} from "consensus-gym/sim";

const BLOCK = "id parentId height hash proposer builtMs sentMs transactions bytes chainBytes";

/** Fails the run if something that a plugin could read is gone. */
function readEverything(node, probabilistic) {
  const { config, members, nodes, seats, observers, ...epoch } = node.epoch;
  const { epoch: _, tip } = node;
  for (const key of BLOCK.split(" ")) assert.equal(typeof tip[key], "number", key);
  for (const key of ["valid", "filler"]) assert.equal(typeof tip[key], "boolean", key);
  for (const key of ["id", "nowMs", "uplinkFreeMs", "cpuFreeMs"])
    assert.equal(typeof node[key], "number", key);
  for (const key of ["id", "number", "faults", "quorum"]) assert.equal(typeof epoch[key], "number", key);
  assert.equal(node.behaviour, null);
  assert.equal(epoch.probabilistic, probabilistic);
  assert.deepEqual([members.length, epoch.committeeSize], probabilistic ? [5, 5] : [4, 4]);
  assert.equal(members.length + observers.length, nodes.length);
  assert.equal(members[seats[node.id]], node.id);
  const expected = {
    proposer: "rolling",
    selection: "round-robin",
    blockBytes: 1e6,
    blockIntervalMs: 500,
    timeoutMs: 3000,
    backoff: 1.5,
    fastPathMs: 123,
    chain: 2,
    confirmations: 1,
    hashRates: [1, 2, 1, 1, 1],
  };
  for (const [key, value] of Object.entries(expected)) assert.deepEqual(config[key], value, key);
  const { padding, mode, check } = config.settings;
  assert.deepEqual([padding, mode, check], [5000, "eager", true]);
}

const [PROPOSE, WATCH] = [0, 7];

function wait(node, state) {
  Object.assign(state, { votes: [], voters: createNodeSet(node.epoch.seats.length) });
  if (proposerOf(node.epoch, node.tip, 0) === node.id)
    node.setTimer(PROPOSE, proposalDueMs(node) + 20 * node.random());
  else node.clearTimer(PROPOSE);
  node.setTimer(WATCH, resendMs(node) + roundTimeoutMs(node.epoch, 1));
}

function propose(node, _state, timer) {
  if (timer === WATCH) {
    node.count("failedRound");
    return node.syncFrom(node.epoch.members[0]);
  }
  const block = node.buildBlock(node.tip);
  const load = {
    body: block,
    bytes: node.epoch.config.settings.padding,
    cpuMs: 2,
    signatures: 1,
    spareSignatures: 2,
  };
  node.broadcast({ type: "proposal", height: block.height, block }, load);
}

const leader = {
  name: "leader",
  description: "One round of votes to the proposer",
  create: () => ({ seen: new Map() }),
  start(node, state) {
    readEverything(node, false);
    wait(node, state);
  },
  resume: wait,
  onTimer: propose,
  onMessage(node, state, from, { type, height, block, decided }) {
    if (type === "proposal") {
      if (!block.valid) return node.count("rejected");
      state.seen.set(height, block.id);
      node.verify(2);
      node.send(from, { type: "vote", height, block });
    } else if (type === "vote") {
      addNode(state.voters, from);
      addVote(state.votes, 0, block, from);
      if (countVotes(state.votes, 0, block) === node.epoch.quorum)
        node.broadcast(
          { type: "decided", height, decided: block },
          { body: block, bodyTo: from, signatures: node.epoch.quorum },
        );
    } else {
      node.count("fastPath");
      node.commit(decided);
      wait(node, state);
    }
  },
};

const lottery = {
  name: "lottery",
  description: "Takes each block as it comes",
  probabilistic: true,
  create: () => ({}),
  start(node, state) {
    readEverything(node, true);
    wait(node, state);
  },
  resume: wait,
  onTimer: propose,
  onMessage(node, state, _from, { block }) {
    node.commit(block);
    wait(node, state);
  },
};

export default [leader, lottery];
