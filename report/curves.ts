import * as Plot from "@observablehq/plot";
import { ticks } from "d3-array";
import { type Axis, fluidChart, linearAxis, xLabels } from "./chart.js";
import type { Curve } from "./data.js";
import { amount, compact } from "./format.js";
import { type Html, html, legend, section, swatch } from "./html.js";

const SMOOTHED_ROWS = 7;

export interface Level {
  name: string;
  colour: string;
  meanReward: number;
}

/** `levels` are agents to compare with, and `notes` say which curves could not be read. */
export function learningCurves(
  curves: (Curve & { colour: string })[],
  levels: Level[],
  notes: string[],
): Html {
  const rows = curves.flatMap((curve) => curve.rows);
  const missing = notes.map((note) => html`<p class="note">${note}</p>`);
  if (rows.length === 0) return section("Learning curves", "", missing);
  const lastStep = rows.reduce((most, { steps }) => Math.max(most, steps), 1);
  const x: Axis = { domain: [0, lastStep], ticks: ticks(0, lastStep, 5), label: compact };
  const y = linearAxis(
    [...rows, ...levels].map(({ meanReward }) => meanReward),
    5,
    amount,
  );
  const marks = [
    ...levels.map(({ meanReward, colour }) =>
      Plot.ruleY([meanReward], { stroke: colour, strokeDasharray: "6 4", strokeWidth: 1.5 }),
    ),
    ...curves.flatMap(({ rows, colour }) => {
      const line = { x: "steps", y: "meanReward", stroke: colour };
      const k = rows.length > 3 * SMOOTHED_ROWS ? SMOOTHED_ROWS : 1;
      return [
        Plot.lineY(rows, { ...line, strokeWidth: 1, strokeOpacity: 0.3 }),
        Plot.lineY(rows, Plot.windowY(k, { ...line, strokeWidth: 2.2 })),
      ];
    }),
  ];
  const keys = new Map<string, Html>();
  for (const { name, colour } of curves) keys.set(name, swatch(colour, "line"));
  for (const { name, colour } of levels) keys.set(name, swatch(colour, "dashes"));
  const note = [
    "Mean reward a step during training, as logged and as a moving mean. It includes exploration, so the trained policy may do better. ",
    levels.length > 0 && "Dashed lines are the references on the evaluated scenario.",
  ];
  return section("Learning curves", note, [
    html`<div class="curves">${fluidChart("Mean reward by training step", x, y, 220, marks)}${xLabels(x)}
      <p class="axis-title">training steps</p></div>`,
    legend([...keys].map(([name, key]) => [key, name])),
    missing,
  ]);
}
