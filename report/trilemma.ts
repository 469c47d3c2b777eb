import * as Plot from "@observablehq/plot";
import { groupOf, labelOf, ranked } from "./agents.js";
import { drawPlot, linearAxis } from "./chart.js";
import { type Colours, INK, MUTED } from "./colours.js";
import type { Evaluation, Pareto } from "./data.js";
import { amount, fixed, latency, settings } from "./format.js";
import { type Content, type Html, html, section, table } from "./html.js";
import { headline, marked, stallCell } from "./ranking.js";
import { alarmsOf } from "./verdict.js";

const TERMS = ["scalability", "decentralisation", "security"] as const;
const PAIRS = [
  [0, 1],
  [0, 2],
  [1, 2],
];
/** Outlines, so that agents on one spot can still be told apart. */
const SYMBOLS = ["circle", "square2", "triangle2", "diamond2", "plus", "times", "asterisk"] as const;
const FRONT = "#2ca58d";

type Terms = Record<(typeof TERMS)[number], number>;

interface Point {
  terms: Terms;
  label: string;
  style: Plot.DotOptions;
}

const termCells = (terms: Terms, digits = 3): string[] => TERMS.map((term) => fixed(terms[term], digits));

/** The three terms, two at a time. */
function panels(points: Point[]): Html {
  const axes = TERMS.map((term) => {
    const values = points.map(({ terms }) => terms[term]);
    // A narrower axis would make a trade-off out of noise.
    const top = Math.max(...values, 0.05);
    const { domain, ticks } = linearAxis([...values, top, top - 0.05], 4, amount);
    return {
      domain,
      ticks,
      label: term,
      labelAnchor: "center",
      labelArrow: false,
      tickSize: 0,
      tickFormat: amount,
      inset: 10,
      grid: true,
    } as const;
  });
  const plots = PAIRS.map(([across, up]) =>
    drawPlot({
      width: 340,
      height: 250,
      marginLeft: 52,
      marginTop: 6,
      marginRight: 10,
      marginBottom: 40,
      ariaLabel: `${TERMS[up]} against ${TERMS[across]}`,
      x: axes[across],
      y: axes[up],
      marks: points.toReversed().map(({ terms, label, style }) =>
        Plot.dot([[terms[TERMS[across]], terms[TERMS[up]]]], {
          ...style,
          title: () => `${label}: ${termCells(terms).join(", ")}`,
        }),
      ),
    }),
  );
  return html`<div class="panels">${plots}</div>`;
}

function keyed({ style }: Point, label: Content): Html {
  const key = drawPlot(
    { width: 18, height: 18, margin: 0, marks: [Plot.dot([0], { ...style, frameAnchor: "middle" })] },
    { "aria-hidden": "true" },
  );
  return html`<span class="name">${key}<span>${label}</span></span>`;
}

export function tradeOff(evaluation: Evaluation, colours: Colours): Html {
  const agents = ranked(evaluation);
  const groups = [...new Set(agents.map(({ name }) => groupOf(evaluation, name)))];
  const points = agents.map((agent): Point => {
    const group = groupOf(evaluation, agent.name);
    const symbol = SYMBOLS[groups.indexOf(group) % SYMBOLS.length];
    return {
      terms: agent,
      label: labelOf(evaluation, agent.name),
      style: { symbol, r: 5.5, strokeWidth: 2, stroke: colours.agent(group) },
    };
  });
  const rows = points.map((point, index) => [
    keyed(point, marked(point.label, agents[index])),
    ...termCells(point.terms),
  ]);
  return section(
    "The trilemma trade-off",
    "The three terms of the reward, each from 0 to 1, as means over all steps. Up and to the right is better.",
    [panels(points), table("terms", ["Agent", "Scalability", "Decentralisation", "Security"], rows)],
  );
}

export function paretoFront({ scenario, points }: Pareto): Html {
  const sorted = points.toSorted(
    (a, b) => Number(b.onFront) - Number(a.onFront) || b.scalability - a.scalability,
  );
  const dots = sorted.map(
    (point): Point => ({
      terms: point,
      label: `${point.agent}, weights ${termCells(point.weights, 2).join(" / ")}`,
      style: point.onFront ? { r: 5, fill: FRONT, stroke: INK, strokeWidth: 0.5 } : { r: 4, stroke: MUTED },
    }),
  );
  const rows = sorted.map((point, index) => [
    keyed(dots[index], marked(point.agent, point)),
    termCells(point.weights, 2).join(" / "),
    ...termCells(point),
    point.onFront ? "yes" : "no",
    `${amount(point.throughputTps)} tps`,
    latency(point),
    stallCell(point),
    point.action && html`<small class="action">${settings(point.action)}</small>`,
  ]);
  const head = [
    "Agent",
    "Weights",
    "Scalability",
    "Decentralisation",
    "Security",
    "Front",
    "Throughput",
    "Latency",
    "Longest stall",
    "Action",
  ];
  return section(
    `Pareto front on ${scenario}`,
    "Each point is an agent tuned for one set of reward weights. A filled point is on the front: no other is as good in all three terms and better in one.",
    [
      headline({ paragraphs: [], alarms: alarmsOf(points.map((point) => [point.agent, point])) }),
      panels(dots),
      table("pareto", head, rows),
    ],
  );
}
