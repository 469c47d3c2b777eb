# Most keys, and each protocol with its own. The chain never stalls.
version: 1
name: many-keys
description: Passes through all six protocols
durationSeconds: 150
renewalSeconds: 40
nodes: 8
absent: [7]
consensus:
  protocol: bigfoot
  proposer: sticky
  selection: hash
  committee: 7
  blockBytes: 400000
  blockIntervalMs: 400
  timeoutMs: 1200
  backoff: 1.2
  fastPathMs: 150
  chain: 3
  confirmations: 2
  hashRates: [3, 1, 1, 2, 1, 1, 1, 1]
network:
  regions: [eu, us]
  matrix: rtt.csv
  latencyScale: 0.9
  jitter: 0.2
  loss: 0.001
  bandwidthMbps: { up: 80, down: 200 }
  messageBytes: 180
  signatureBytes: 48
  processingMs: 1
  queuingMs: 0.5
  contention: true
execution:
  {
    createBlockMs: 4,
    validateBlockMs: 3,
    validateMessageMs: 0.2,
    perTransactionMs: 0.01,
    snapshotBytes: 9000000,
  }
mempool: { batchBytes: 100000, batchMs: 200, propose: certified, nagle: false }
workload: { tps: 200, txBytes: 300, sizes: exponential, poolTransactions: 50000 }
faults: { crashed: [6], byzantine: [{ node: 5, behaviour: bad-sync }] }
timeline:
  - { atSeconds: 15, faults: { crashed: [], byzantine: [] }, consensus: { protocol: hotstuff } }
  - {
      atSeconds: 35,
      absent: [],
      consensus:
        { protocol: tendermint, proposer: rolling, settings: { intervalFrom: commit, stepTimeoutMs: 500 } },
    }
  - { atSeconds: 55, consensus: { protocol: ring } }
  - { atSeconds: 75, consensus: { protocol: nakamoto, blockIntervalMs: 1500 } }
  - {
      atSeconds: 110,
      consensus: { protocol: pbft, blockIntervalMs: 300 },
      network: { gossip: { fanout: 4 } },
    }
  - { atSeconds: 125, faults: { partition: [[0, 1, 2, 3, 4, 5, 6], [7]] } }
  - { atSeconds: 130, faults: { partition: [] } }
regimes:
  meanSeconds: 20
  choices:
    - { name: calm, weight: 2 }
    - { name: busy, workload: { tps: 400 } }
env:
  stepSeconds: 5
  reward:
    {
      weights: { scalability: 0.5, decentralisation: 0.3, security: 0.2 },
      latencyTargetMs: 1500,
      overdueMs: 4000,
      attackerShare: 0.1,
    }
  actions:
    protocols: [pbft, bigfoot, hotstuff, nakamoto]
    nakamotoIntervalMs: [1000, 2000, 3000, 4000, 5000]
    gossipFanout: [0, 4]
    settings: { fastPathMs: [100, 400], chain: [2, 3], confirmations: [2, 6] }
