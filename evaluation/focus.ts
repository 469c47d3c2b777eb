// Among many deployments most are easy, and a policy has little left to learn on those.
import type { Scenario } from "../src/scenario/schema.js";
import { episodeSeed } from "../training/seeds.js";
import { stageOf } from "./arena.js";
import type { Contest } from "./evaluate.js";

/** With fewer, the policy would fit the few that are left. */
const MIN_VARIANTS = 100;
const HARD_SHARE = 0.36;
/** A probe's regimes change quickly, so that it meets most of them. */
const PROBE = { steps: 24, stepsPerRegime: 4 };
/** Short episodes, so that a run meets many deployments. */
const TRAINING_STEPS = 40;

/** A short episode would leave a timeline's later entries out. */
export const canFocus = ({ variants = [], timeline }: Scenario): boolean =>
  variants.length >= MIN_VARIANTS && !timeline?.length && variants.every((one) => !one.timeline?.length);

/** The scenario with short episodes, and only the variants on which `pretrained` earns least. */
export async function focused({
  arena,
  env,
  label,
}: Pick<Contest, "arena" | "env" | "label">): Promise<Scenario> {
  const { scenario, settings } = env;
  const { variants = [] } = scenario;
  const seconds = (steps: number): number => Math.min(scenario.durationSeconds, steps * settings.stepSeconds);
  let done = 0;
  const returns = await Promise.all(
    variants.map(async (variant, index) => {
      const usual = variant.regimes ?? scenario.regimes;
      const regimes = usual && {
        ...usual,
        meanSeconds: Math.min(usual.meanSeconds, seconds(PROBE.stepsPerRegime)),
      };
      const probe = {
        ...scenario,
        durationSeconds: seconds(PROBE.steps),
        variants: [{ ...variant, regimes }],
      };
      const seed = episodeSeed("tuning", 0, index);
      const { episode } = await arena.play(stageOf(env.id, probe), { kind: "pretrained" }, seed);
      arena.progress(`finding the hard variants of ${label}`, ++done, variants.length);
      return episode.return;
    }),
  );
  const hardest = [...variants.keys()]
    .sort((a, b) => returns[a] - returns[b])
    .slice(0, Math.round(HARD_SHARE * variants.length));
  return {
    ...scenario,
    durationSeconds: seconds(TRAINING_STEPS),
    variants: hardest.map((index) => variants[index]),
  };
}
