// Star: a two-phase protocol in which all votes go to the leader, who sends the certificates back.
// A block takes five message delays and 5(n - 1) messages, where PBFT takes three and about 2n².
//
//   consensus-gym --plugin examples/star.mjs simulate --scenario examples/star.yaml
//   consensus-gym --plugin examples/star.mjs conformance
import { completesQuorum, proposalDueMs, proposerOf, resendMs, roundTimeoutMs } from "consensus-gym/sim";

/**
 * @import { Block, Context, Protocol, Tally } from "consensus-gym/sim"
 * @typedef {{ round: number, block: Block }} Lock A quorum of prepares.
 * @typedef {{ height: number, round: number } & (
 *   | { type: "proposal", block: Block, lock: Lock | null }
 *   | { type: "prepare" | "commit", block: Block }
 *   | { type: "prepared" | "decided", lock: Lock }
 *   | { type: "timeout", lock: Lock | null }
 * )} Message
 * @typedef {{ height: number, round: number, voted: boolean, lock: Lock | null, bodies: number[],
 *   prepare: Tally, commit: Tally, timeout: Tally }} State
 */

const [PROPOSE, TIMEOUT] = [0, 1];

/** @type {(height: number) => State} */
function newHeight(height) {
  return { height, round: 0, voted: false, lock: null, bodies: [], prepare: [], commit: [], timeout: [] };
}

/** @type {(node: Context<Message>, state: State) => void} */
function setTimers(node, state) {
  if (state.height !== node.tip.height + 1) Object.assign(state, newHeight(node.tip.height + 1));
  const dueMs = proposalDueMs(node);
  const leads = proposerOf(node.epoch, node.tip, state.round) === node.id;
  if (leads && !state.voted) node.setTimer(PROPOSE, dueMs);
  else node.clearTimer(PROPOSE);
  node.setTimer(TIMEOUT, dueMs + roundTimeoutMs(node.epoch, state.round));
}

/** @type {(node: Context<Message>, state: State, round: number) => void} */
function enterRound(node, state, round) {
  node.count("failedRound");
  Object.assign(state, { round, voted: false });
  setTimers(node, state);
}

/** @type {Protocol<State, Message>} */
export default {
  name: "star",
  description: "Votes go through the leader: linear messages, five delays",
  countsStake: true,
  create: (node) => newHeight(node.tip.height + 1),
  start: setTimers,
  resume: setTimers,

  onTimer(node, { height, round, lock }, timer) {
    // Beside the lock, a message of a later round proves that round with a quorum of timeouts.
    const signatures = node.epoch.quorumSigners * (Number(lock !== null) + Number(round > 0));
    if (timer === PROPOSE) {
      const block = lock?.block ?? node.buildBlock();
      node.broadcast({ type: "proposal", height, round, block, lock }, { body: block, signatures });
    } else {
      node.broadcast({ type: "timeout", height, round, lock }, { signatures });
      node.setTimer(TIMEOUT, resendMs(node));
    }
  },

  onMessage(node, state, from, message) {
    const { type, height, round } = message;
    const { epoch } = node;
    const leader = proposerOf(epoch, node.tip, round);
    if ("lock" in message) {
      if ((message.lock?.round ?? -1) > (state.lock?.round ?? -1)) state.lock = message.lock;
      if (round > state.round) enterRound(node, state, round);
    }

    if (type === "proposal") {
      const { block } = message;
      if (!block.valid) node.count("rejected");
      if (from !== leader || !block.valid || block.parentId !== node.tip.id) return;
      state.bodies.push(block.id);
      // A decided block is locked by a quorum, so no other can gather a quorum of prepares again.
      if (round < state.round || state.voted || (state.lock && state.lock.block.id !== block.id)) return;
      state.voted = true;
      node.send(leader, { type: "prepare", height, round, block });
    } else if (type === "prepare" || type === "commit") {
      const { block } = message;
      if (!completesQuorum(epoch, state[type], round, block, from)) return;
      const next = type === "prepare" ? "prepared" : "decided";
      node.broadcast(
        { type: next, height, round, lock: { round, block } },
        { signatures: epoch.quorumSigners },
      );
    } else if (type === "prepared" && round === state.round) {
      node.send(leader, { type: "commit", height, round, block: message.lock.block });
    } else if (type === "decided") {
      if (!state.bodies.includes(message.lock.block.id)) return node.syncFrom(from);
      node.commit(message.lock.block);
      setTimers(node, state);
    } else if (type === "timeout" && round === state.round) {
      if (completesQuorum(epoch, state.timeout, round, null, from)) enterRound(node, state, round + 1);
    }
  },
};
