nodes: 4
durationSeconds: 200
workload: { tps: 100 }
