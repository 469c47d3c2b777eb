import type { Env } from "../../envs/types.js";
import type { Agent } from "../agent.js";
import type { Levels } from "../levels.js";
import type { BasePolicy } from "./base-policies.js";
import { detours, type Plan } from "./detours.js";
import { foresight } from "./foresight.js";
import type { Move } from "./lookahead.js";

/** Long enough to work off a backlog, or to even out the producers of a large committee. */
const STRETCH_STEPS = 12;
/** A stretch's last reward also stands for this many steps after it, so that none wins by leaving a backlog. */
const STEPS_AFTER = 3;

interface Stretch extends Plan {
  value: number;
}

type Step = Pick<Move, "levels" | "reward" | "after">;

function playStretch(env: Env, step: (from: Env) => Step): Stretch {
  const stretch: Stretch = { actions: [], rewards: [], value: 0 };
  for (let from: Env | null = env; from && stretch.actions.length < STRETCH_STEPS; ) {
    const { levels, reward, after } = step(from);
    const last = stretch.actions.push(levels) === STRETCH_STEPS && after !== null;
    stretch.rewards.push(reward);
    stretch.value += last ? (1 + STEPS_AFTER) * reward : reward;
    from = after;
  }
  return stretch;
}

function rollOut(env: Env, first: Float32Array, policy: BasePolicy): Stretch {
  let observation = first;
  return playStretch(env.clone(), (from) => {
    const levels = policy(observation);
    const result = from.step(levels);
    observation = result.observation;
    return { levels, reward: result.reward, after: result.terminated || result.truncated ? null : from };
  });
}

/**
 * Plays each stretch of the episode on clones first: once by searching, and once with each base policy and detour, which
 * may find what pays too slowly for the search. It then repeats the best. A reference for how much can be gained,
 * not an upper bound. `starts` are good constant actions, best first.
 */
export function clairvoyantAgent(env: Env, starts: Levels[], basePolicies: BasePolicy[]): Agent {
  let search = foresight(starts);
  let actions: Levels[] = [];
  return {
    name: "clairvoyant",
    reset() {
      [search, actions] = [foresight(starts), []];
    },
    act(observation) {
      if (actions.length === 0) {
        const own = playStretch(env, search);
        const replays = detours(own, starts[0], env.actionSpace.dimensions).map(
          (plan) => () => plan.shift() ?? starts[0],
        );
        const best = [() => starts[0], ...basePolicies, ...replays]
          .map((policy) => rollOut(env, observation, policy))
          .reduce((leader, other) => (other.value > leader.value ? other : leader), own);
        actions = best.actions;
        if (best !== own) search = foresight([actions[actions.length - 1], ...starts]);
      }
      return actions.shift() as Levels;
    },
  };
}
