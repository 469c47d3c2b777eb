nodes: 4
durationSeconds: 40
workload: { tps: 100 }
regimes: { meanSeconds: 15, choices: [{ name: calm }, { name: far, network: { latencyMs: 150 } }] }
