// A user's agent, with every optional method.
import { readObservation } from "consensus-gym";

export default ({ observationSpace, actionSpace }) => {
  let earned = Number.NaN;
  return {
    reset() {
      earned = 0;
    },
    async act(observation) {
      const { silentShare } = readObservation(observation, observationSpace);
      if (earned === 0) return actionSpace.dimensions[0].levels.indexOf("tendermint");
      return {
        protocol: silentShare > 0 ? "pbft" : "bigfoot",
        fastPathMs: 200,
        blockIntervalMs: earned > 1 ? 100 : 250,
      };
    },
    observe(reward) {
      earned += reward;
    },
    dispose() {},
  };
};
