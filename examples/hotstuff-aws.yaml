# Sonnino's HotStuff on five AWS regions, at another size and load than the built-in scenario's.
# consensus-gym simulate --scenario examples/hotstuff-aws.yaml
version: 1
extends: aws-hotstuff
nodes: 20
durationSeconds: 30
workload: { tps: 10000 }
faults: { crashed: 0 }
