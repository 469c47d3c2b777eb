import * as Plot from "@observablehq/plot";
import { ticks } from "d3-array";
import { type Axis, fluidChart, shareOf } from "./chart.js";
import type { Step } from "./data.js";
import { amount } from "./format.js";
import { at, type Content, type Html, html } from "./html.js";

export interface Band {
  text: string;
  colour: string;
}

export interface Series {
  steps: Step[];
  /** One a step, and NaN where there is none. */
  values: number[];
  colour: string;
  shape: "line" | "area";
}

const TIME_UNITS: [unit: string, seconds: number][] = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

export function timeAxis(endSeconds: number): Axis {
  const [unit, worth] = TIME_UNITS.find(([, seconds]) => endSeconds >= 5 * seconds) ?? ["s", 1];
  return {
    domain: [0, endSeconds],
    ticks: ticks(0, endSeconds / worth, 5).map((tick) => tick * worth),
    label: (seconds) => `${amount(seconds / worth)} ${unit}`,
  };
}

export const startOf = (steps: Step[], index: number): number => steps[index - 1]?.info.timeSeconds ?? 0;

/** A row of the timeline. The page's script shows `readings[i]` while the pointer is over step i. */
export function lane(className: string, label: string, body: Content, readings: string[] = []): Html {
  return html`<div class="lane ${className}" data-lane="${label}" data-readings="${readings.map((text) => text.replaceAll("|", "/")).join("|")}">
    <div class="label"><span>${label}</span><output></output></div><div class="track">${body}</div></div>`;
}

/** A state over time: neighbouring steps with the same text join into one band. */
export function bandLane(label: string, steps: Step[], time: Axis, bands: (Band | undefined)[]): Html {
  const parts: Html[] = [];
  for (let from = 0, to = 0; from < steps.length; from = to) {
    const band = bands[from];
    while (to < steps.length && bands[to]?.text === band?.text) to++;
    if (band === undefined) continue;
    const [left, right] = [from, to].map((index) => shareOf(time, startOf(steps, index)));
    parts.push(
      html`<div title="${band.text}" style="left:${at(left)};width:${at(right - left)};background:${band.colour}"><span style="--letters:${band.text.length}">${band.text}</span></div>`,
    );
  }
  const body = parts.length > 0 ? parts : html`<small>none</small>`;
  return lane(
    "bands",
    label,
    body,
    bands.map((band) => band?.text ?? "none"),
  );
}

/** A quantity over time. Each value holds for the whole of its step. */
export function lineLane(label: string, time: Axis, y: Axis, series: Series[], readings: string[]): Html {
  const marks = series.map(({ steps, values, colour, shape }) => {
    const points = values.flatMap((value, index) => [
      [startOf(steps, index), value],
      [steps[index].info.timeSeconds, value],
    ]);
    return shape === "area"
      ? Plot.areaY(points, { x: "0", y2: "1", y1: y.domain[0], fill: colour, fillOpacity: 0.18 })
      : Plot.line(points, { stroke: colour, strokeWidth: 1.5 });
  });
  return lane("lines", label, fluidChart(`${label} over time`, time, y, 64, marks), readings);
}
