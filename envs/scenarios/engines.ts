// Real engines with their default settings. What the software leaves open (the machines, the application's cost, the
// load) keeps the simulator's defaults, on four validators in one data centre. docs/engineer/engines.md has the limits.
import type { ScenarioInput } from "../../src/scenario/schema.js";

const DATA_CENTRE = { latencyMs: 0.25, bandwidthMbps: 1000, transport: "tcp" } as const;

/** Paths are those of github.com/cometbft/cometbft at v1.0.1. */
const cometbft = (): ScenarioInput => ({
  description: "CometBFT v1.0.1 with its default settings, on four validators in one data centre",
  nodes: 4,
  consensus: {
    protocol: "tendermint",
    // config/config.go: timeout_commit. skip_timeout_commit is false, so the pause holds even once all have voted.
    blockIntervalMs: 1000,
    // config/config.go: timeout_propose and timeout_propose_delta.
    timeoutMs: 3000,
    timeoutDeltaMs: 500,
    // types/vote_set.go: a majority is more than two thirds of the voting power.
    strictQuorum: true,
    // types/params.go: DefaultBlockParams.
    blockBytes: 4_194_304,
    settings: {
      // internal/consensus/state.go: the next height starts at CommitTime plus timeout_commit.
      intervalFrom: "commit",
      // config/config.go: timeout_prevote and timeout_precommit, and their deltas.
      stepTimeoutMs: 1000,
      stepTimeoutDeltaMs: 500,
    },
  },
  // config/config.go: peer_gossip_sleep_duration, which the loops of internal/consensus/reactor.go sleep for, and
  // flush_throttle_timeout, which p2p/conn/connection.go waits after a write.
  network: { ...DATA_CENTRE, polling: { sleepMs: 100, flushMs: 10 } },
  // internal/consensus/state.go: finalizeCommit applies the block after CommitTime is taken.
  // types/params.go: DefaultBlockParams. abci/example/kvstore/kvstore.go asks for one unit of gas.
  execution: { stage: "in-pause", blockGas: 10_000_000, transactionGas: 1 },
  // config/config.go: the mempool's size.
  workload: { poolTransactions: 5000 },
});

/** Classes are those of github.com/hyperledger/besu at 26.2.0. */
const besuQbft = (): ScenarioInput => ({
  description: "Besu 26.2.0 with QBFT and its default settings, on four validators in one data centre",
  nodes: 4,
  consensus: {
    // BftProposerSelector: the validator after the last block's proposer, and one further for each round.
    protocol: "pbft",
    proposer: "rolling",
    selection: "round-robin",
    // JsonBftConfigOptions: blockperiodseconds, which BlockTimer counts from the parent's timestamp.
    blockIntervalMs: 1000,
    // JsonBftConfigOptions: requesttimeoutseconds. BftRoundExpiryTimeCalculator doubles it each round, with no cap.
    timeoutMs: 1000,
    backoff: 2,
    // EthProtocolConfiguration: the largest message. Gas fills a block long before that.
    blockBytes: 10 * 2 ** 20,
    // QbftBlockHeightManager.roundExpired starts the next round at once. QBFTOptions: early round change is off.
    settings: { roundChange: "timer" },
  },
  network: DATA_CENTRE,
  // QbftRound sends its prepare once the proposal's block has been validated, which executes it.
  // A genesis file must give the gas limit: this is that of qbft-london.json in the acceptance tests.
  // FrontierGasCalculator: TX_BASE_COST, a plain transfer.
  execution: { stage: "before-vote", blockGas: 30_000_000, transactionGas: 21_000 },
});

export const ENGINES: Record<string, () => ScenarioInput> = { cometbft, "besu-qbft": besuQbft };
