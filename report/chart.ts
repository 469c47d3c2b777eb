import * as Plot from "@observablehq/plot";
import { nice, ticks } from "d3-array";
import { parseHTML } from "linkedom";
import { at, Html, html } from "./html.js";

const { document } = parseHTML("<!doctype html><html></html>");

export interface Axis {
  domain: [low: number, high: number];
  ticks: number[];
  log?: boolean;
  label(value: number): string;
}

/** An axis with round ends that holds all the values. */
export function linearAxis(values: number[], count: number, label: Axis["label"]): Axis {
  let low = values.reduce((least, value) => Math.min(least, value), values[0] ?? 0);
  let high = values.reduce((most, value) => Math.max(most, value), low);
  if (high - low <= 1e-9 * Math.abs(high))
    [low, high] = low === 0 ? [0, 1] : [low - Math.abs(low) / 20, high + Math.abs(high) / 20];
  const domain = nice(low, high, Math.max(5, count));
  return { domain, ticks: ticks(...domain, count), label };
}

/** Whole powers of ten around values that are all positive. */
export function logAxis(values: number[], label: Axis["label"]): Axis {
  const low = Math.floor(Math.log10(Math.min(...values)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...values))));
  const powers = ticks(low, high, Math.min(3, high - low));
  return { domain: [10 ** low, 10 ** high], ticks: powers.map((power) => 10 ** power), log: true, label };
}

export function shareOf({ domain: [low, high], log }: Axis, value: number): number {
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

export function drawPlot(options: Plot.PlotOptions, attributes: Record<string, string> = {}): Html {
  const svg = Plot.plot({ ...options, className: "plot", document });
  // The page's own style sheet serves every plot.
  svg.querySelector("style")?.remove();
  for (const [name, value] of Object.entries({ role: "img", ...attributes })) svg.setAttribute(name, value);
  return new Html(svg.outerHTML);
}

export function xLabels(axis: Axis): Html {
  const labels = axis.ticks.map(
    (tick) => html`<span style="left:${at(shareOf(axis, tick))}">${axis.label(tick)}</span>`,
  );
  return html`<div class="x-labels">${labels}</div>`;
}

/** Lines and areas that stretch to the page's width. The labels are HTML, so they keep their size. */
export function fluidChart(
  description: string,
  x: Axis,
  y: Axis,
  heightPx: number,
  marks: Plot.Markish[],
): Html {
  const grid = { stroke: "var(--rule)" };
  const svg = drawPlot(
    {
      width: 1000,
      height: heightPx,
      margin: 0,
      ariaLabel: description,
      x: { axis: null, type: "linear", domain: x.domain },
      y: { axis: null, type: y.log ? "log" : "linear", domain: y.domain },
      marks: [Plot.ruleY(y.ticks, grid), Plot.ruleX(x.ticks, grid), ...marks],
    },
    { preserveAspectRatio: "none" },
  );
  const labels = y.ticks.map(
    (tick) => html`<span style="bottom:${at(shareOf(y, tick))}">${y.label(tick)}</span>`,
  );
  return html`<div class="fluid">${svg}${labels}</div>`;
}
