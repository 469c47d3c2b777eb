import { z } from "zod";
import { strict } from "../../../src/scenario/validate.js";
import { fraction } from "../learner.js";

export const playbookSettings = strict({
  features: z
    .array(z.string())
    .min(1)
    .max(16)
    .default(["arrivalTps", "txBytes", "silentShare", "rttMs", "bandwidthMbps", "loss", "checkMs", "nodes"])
    .describe("The features that tell situations apart"),
  radius: z.number().gt(0).default(0.025).describe("Steady conditions this far from all known ones are new"),
  reach: z.number().gt(0).default(0.12).describe("Farther than this from all known ones, nothing is pinned"),
  envsPerSeed: z
    .int()
    .min(2)
    .max(1024)
    .default(4)
    .describe("Environments on one seed: a control, and trials"),
  holdSteps: z
    .int()
    .min(1)
    .max(1e6)
    .default(16)
    .describe("The most steps for which a trial holds its change"),
  giveUp: z
    .number()
    .gt(0)
    .default(0.3)
    .describe("A trial drops its change once it has lost this much reward"),
  leastEpisodes: z
    .int()
    .min(1)
    .max(1000)
    .default(6)
    .describe("Episodes in which a change, or a challenger in the audit, must be tried"),
  doubt: z
    .number()
    .gt(0)
    .max(100)
    .default(1.6)
    .describe("Standard errors by which it must gain to be adopted"),
  auditShare: fraction.default(0.5).describe("Episodes that begin in this last share of the run are audits"),
  guard: z.boolean().default(true).describe("Whether the saved policy shrinks blocks that stall the chain"),
});
export type PlaybookSettings = z.output<typeof playbookSettings>;
