/** The agents that `evaluate` knows by name. Apart from their code, so that `list` loads none of it. */
export const AGENTS: Record<string, string> = {
  "fixed:PROTOCOL": "One protocol, with the scenario's own parameters",
  "best-fixed": "The best constant action, searched on tuning episodes. The baseline to beat",
  random: "A uniform action at every step",
  rule: "BigFooT while every node answers, otherwise PBFT",
  analytic: "The action that the queueing models favour in the observed conditions",
  bandit: "A contextual bandit with Thompson sampling, which learns within each episode",
  planner: "What-if search on a model that is built from what an operator knows",
  clairvoyant: "The same search with the true future. A reference for how much can be gained",
  pretrained: "The shipped PPO policy, trained on a thousand random deployments",
};
