nodes: 5
durationSeconds: 30
consensus:
  {
    protocol: leader,
    committee: 4,
    fastPathMs: 123,
    confirmations: 1,
    hashRates: [1, 2, 1, 1, 1],
    settings: { padding: 5000, mode: eager, check: true },
  }
workload: { tps: 100 }
timeline:
  - { atSeconds: 10, consensus: { protocol: lottery } }
  - { atSeconds: 20, consensus: { protocol: pbft } }
