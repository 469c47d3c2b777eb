name: small
nodes: 4
durationSeconds: 40
workload: { tps: 100 }
env: { stepSeconds: 10 }
