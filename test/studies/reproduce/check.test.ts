import { parseHTML } from "linkedom";
import { describe, expect, it } from "vitest";
import { check, estimate } from "#studies/reproduce/check";
import { FREE_EXECUTION } from "#studies/reproduce/closed-forms";
import { drawFigure } from "#studies/reproduce/figure";
import { selfishRevenue } from "#studies/reproduce/mining";
import { gapsOf } from "#studies/reproduce/switching";

describe("a check", () => {
  it.each([
    [100, 0, true],
    [200, 0, true],
    [75, -0.25, true],
    [74, -0.26, false],
    [250, 0.25, true],
    [252, 0.26, false],
  ])("takes the error of %d from the nearest end of a range", (measured, error, met) => {
    expect(check({ label: "", expected: [100, 200], measured, tolerance: 0.25 })).toMatchObject({
      error,
      met,
    });
  });

  it("leaves an open end open, and misses where nothing was measured", () => {
    expect(check({ label: "", expected: [1, null], measured: 1e9 }).met).toBe(true);
    expect(check({ label: "", expected: [1, null], measured: 0.9 }).met).toBe(false);
    expect(check({ label: "", expected: [1, null], measured: Number.NaN }).met).toBe(false);
  });

  it("allows Student's 99 % interval of ten runs", () => {
    // The standard deviation of 1 to 10 is 3.0277.
    const { measured, margin } = estimate([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(measured).toBe(5.5);
    expect(margin).toBeCloseTo(3.1115, 3);
    expect([8.6, 8.7].map((expected) => check({ label: "", expected, measured, margin }).met)).toEqual([
      true,
      false,
    ]);
  });
});

it("selfish mining breaks even at the thresholds of Eyal and Sirer", () => {
  expect(selfishRevenue(0.4, 0)).toBeCloseTo(0.484, 3);
  expect(selfishRevenue(1 / 3, 0)).toBeCloseTo(1 / 3, 9);
  expect(selfishRevenue(1 / 4, 0.5)).toBeCloseTo(1 / 4, 9);
});

it("idle time is the block interval less the time to commit, across a switch too", () => {
  const gaps = gapsOf(
    {
      nodes: 4,
      durationSeconds: 10,
      consensus: { protocol: "pbft", blockIntervalMs: 1000 },
      network: { latencyMs: 50, jitter: 0, bandwidthMbps: 1e9 },
      execution: FREE_EXECUTION,
      timeline: [{ atSeconds: 4.5, consensus: { protocol: "bigfoot" } }],
    },
    1,
  ).map(({ idleMs, betweenMs, acrossSwitch }) => [Math.round(idleMs), Math.round(betweenMs), acrossSwitch]);
  expect(gaps[0]).toEqual([850, 1000, false]);
  expect(gaps.filter(([, , across]) => across)).toEqual([[850, 950, true]]);
  expect(gaps.at(-1)).toEqual([900, 1000, false]);
});

it("a figure draws a larger value higher, and its text stays text", () => {
  const dots = [1, 5].map((y) => ({ series: "a", x: y, y }));
  const svg = drawFigure({
    title: "<b> & co",
    caption: "",
    columns: 1,
    panels: [{ title: "", xLabel: "x", dots }],
  });
  const { document } = parseHTML(`<html><body>${svg}</body></html>`);
  const [low, high] = [...document.querySelectorAll("circle")]
    .slice(-2)
    .map((dot) => Number(dot.getAttribute("cy")));
  expect(high).toBeLessThan(low);
  expect(document.querySelector("b")).toBeNull();
  expect(document.body.textContent).toContain("<b> & co");
});
