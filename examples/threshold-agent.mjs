// An agent of your own: consensus-gym evaluate --agents ./examples/threshold-agent.mjs,best-fixed
import { readObservation } from "consensus-gym";

export default ({ observationSpace }) => ({
  act(observation) {
    const { linkLoad, silentShare, rttMs } = readObservation(observation, observationSpace);
    return {
      protocol: silentShare > 0 ? "pbft" : "bigfoot",
      blockIntervalMs: 100,
      // Each value is a level of Trilemma-v0. An agent that takes others is marked, and not ranked.
      timeoutMs: linkLoad > 0.3 ? 6000 : rttMs > 250 ? 3000 : 1500,
    };
  },
});
