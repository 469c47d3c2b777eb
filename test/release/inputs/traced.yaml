nodes: 4
durationSeconds: 1.6
timeline: [{ atSeconds: 0.1, consensus: { protocol: hotstuff, blockIntervalMs: 200 } }]
