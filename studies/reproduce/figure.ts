import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import type { Figure, Panel } from "./experiment.js";

const WIDTH_PX = 1000;
const PANEL_HEIGHT_PX = 300;
const HEADER_HEIGHT_PX = 84;
/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

const entries = ({ lines = [], dots = [], spans = [] }: Panel) => [...lines, ...dots, ...spans];

function panelOptions(panel: Panel): Plot.PlotOptions {
  const places = entries(panel).map(({ x }) => x);
  const named = typeof places[0] === "string";
  const slanted = named && new Set(places).size > 6;
  const point = { x: "x", y: "y", stroke: "series" };
  return {
    height: PANEL_HEIGHT_PX,
    marginTop: 34,
    marginLeft: 62,
    marginBottom: slanted ? 84 : 42,
    x: {
      label: panel.xLabel,
      labelAnchor: "center",
      labelArrow: false,
      ...(named ? { type: "point", domain: [...new Set(places)] } : { inset: 10, ticks: 6 }),
      tickRotate: slanted ? -40 : 0,
    },
    y: {
      label: null,
      grid: true,
      nice: true,
      ...(panel.logY ? { type: "log", tickFormat: "," } : { zero: true }),
    },
    marks: [
      Plot.text([panel.title], { frameAnchor: "top-left", dy: -24, fontWeight: "bold" }),
      Plot.ruleX(panel.spans ?? [], {
        x: "x",
        y1: "low",
        y2: "high",
        stroke: "series",
        strokeWidth: 9,
        strokeOpacity: 0.45,
        strokeLinecap: "round",
      }),
      Plot.ruleY(panel.yMost === undefined ? [] : [panel.yMost], { stroke: "none" }),
      Plot.line(panel.lines ?? [], point),
      Plot.dot(panel.dots ?? [], { ...point, r: 3.5, fill: "white", strokeWidth: 2 }),
    ],
  };
}

/** Plot's own titles and legends are HTML, which an SVG file cannot hold, so they are drawn as marks. */
function headerOptions({ title, caption }: Figure, series: string[]): Plot.PlotOptions {
  const keys = series.map((name, index) => ({
    name,
    x: 26 + series.slice(0, index).reduce((px, before) => px + 7 * before.length + 36, 0),
  }));
  return {
    width: WIDTH_PX,
    height: HEADER_HEIGHT_PX,
    x: { type: "identity", axis: null },
    y: { type: "identity", axis: null },
    marks: [
      Plot.text([title], { x: 20, y: 20, textAnchor: "start", fontSize: 16, fontWeight: "bold" }),
      Plot.text([caption], { x: 20, y: 44, textAnchor: "start" }),
      Plot.dot(keys, { x: "x", y: 68, fill: "name", r: 5 }),
      Plot.text(keys, { x: "x", y: 68, text: "name", textAnchor: "start", dx: 10 }),
    ],
  };
}

/** One self-contained SVG file. */
export function drawFigure(figure: Figure): string {
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  const series = [...new Set(figure.panels.flatMap(entries).map((entry) => entry.series))];
  const place = (options: Plot.PlotOptions, xPx: number, yPx: number): string => {
    const color = { domain: series, range: COLOURS };
    const plot = Plot.plot({ document, color, ...options });
    plot.querySelector("style").remove();
    plot.setAttribute("font-size", "12");
    return `<g transform="translate(${xPx},${yPx})">${plot.outerHTML}</g>`;
  };
  const width = Math.floor(WIDTH_PX / figure.columns);
  const top = (row: number): number => HEADER_HEIGHT_PX + row * PANEL_HEIGHT_PX;
  const height = top(Math.ceil(figure.panels.length / figure.columns)) + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH_PX} ${height}" width="${WIDTH_PX}" color="#222">`,
    '<rect width="100%" height="100%" fill="white"/>',
    place(headerOptions(figure, series), 0, 0),
    ...figure.panels.map((panel, index) =>
      place(
        { ...panelOptions(panel), width },
        (index % figure.columns) * width,
        top(Math.floor(index / figure.columns)),
      ),
    ),
    "</svg>\n",
  ].join("\n");
}
