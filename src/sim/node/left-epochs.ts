// When a mined chain forks over a switch, each branch has its own epochs, and a node may sync to a rival's and back.
// Its votes in the first still bind it then, so it takes up that state again, as it would from its disk after a crash.
import { reorganises } from "../../scenario/declaration.js";
import type { Node } from "./node.js";

/** Called before the node leaves its epoch for the one that its tip calls for. */
export function keepLeftEpoch({ state, replica, epoch, tip }: Node): void {
  // No node returns to an epoch whose end it has seen, or without a fork. Miners are bound by nothing.
  if (!replica.voting || tip.epoch.id === epoch.id || state.chain.violations === 0 || reorganises(epoch))
    return;
  // There are no more live branches than hosts.
  const kept = replica.leftEpochs?.slice(-state.replicas.length) ?? [];
  replica.leftEpochs = [...kept, { id: epoch.id, protocolState: replica.protocolState }];
}

/** Gives the node back the state that it had in its present epoch, if it has been there before. */
export function restoreLeftEpoch({ replica, epoch }: Node): boolean {
  const left = replica.leftEpochs?.find(({ id }) => id === epoch.id);
  if (left === undefined) return false;
  replica.leftEpochs = replica.leftEpochs?.filter((other) => other !== left) ?? null;
  replica.protocolState = left.protocolState;
  return true;
}
