import { eachOf, type FileError } from "../problems.js";
import type { Sample } from "./samples.js";
import { sortByTime } from "./sort.js";
import type { Source } from "./source.js";

/** Receives transactions that arrive evenly between two times. The count may have a fraction. */
export type AddArrivals = (atUs: number, untilUs: number, count: number, txBytes: number) => void;

/** Where one series stands. */
interface Track {
  /** Its last row with a value, which has yet to learn its end. */
  open?: Sample;
  /** The first row without a value after that. */
  gap?: Sample;
  lastUs: number;
  stepUs: number;
}

/** Thrown at a row that is earlier than the one before it, so that the caller sorts and starts again. */
export class Unsorted extends Error {}

/** Adds rows of rates or counts, in order of time. */
export function addIntervals(samples: Iterable<Sample>, source: Source, add: AddArrivals): void {
  const intervals = intervalsOf(samples, source);
  if (source.series.apart) addUp(intervals, add);
  else for (const { atUs, untilUs, amount, txBytes } of intervals) add(atUs, untilUs, amount, txBytes);
}

/**
 * Gives each row its end, and its count as the amount. A row holds until its own end, or else until the next
 * of its series; the last for as long as the one before.
 */
function* intervalsOf(samples: Iterable<Sample>, source: Source): Generator<Sample> {
  const { table, layout, options, series, remark } = source;
  const isRate = layout.load?.role === "rate";
  const tracks = new Map<number, Track>();
  let anyStepUs = Number.NaN;
  let trimmedLine: number | undefined;
  const closed = (open: Sample, endUs: number, heldUs = endUs): Sample => {
    const untilUs = Number.isNaN(open.untilUs) ? endUs : open.untilUs;
    const lengthUs = untilUs - open.atUs;
    const stretch = heldUs > endUs && lengthUs > 0 ? (heldUs - open.atUs) / lengthUs : 1;
    const count = isRate ? (open.amount * lengthUs) / 1e6 : open.amount;
    const { line, atUs, txBytes, series } = open;
    return { line, atUs, untilUs: stretch > 1 ? heldUs : untilUs, amount: count * stretch, txBytes, series };
  };

  for (const sample of samples) {
    const key = series.apart ? sample.series : 0;
    let track = tracks.get(key);
    if (track === undefined) {
      track = { lastUs: sample.atUs, stepUs: Number.NaN };
      tracks.set(key, track);
      if (Number.isNaN(sample.amount)) trimmedLine ??= sample.line;
    }
    if (sample.atUs < track.lastUs) throw new Unsorted();
    if (sample.atUs > track.lastUs) anyStepUs = track.stepUs = sample.atUs - track.lastUs;
    track.lastUs = sample.atUs;
    const { open, gap } = track;
    if (Number.isNaN(sample.amount)) {
      if (open && sample.atUs > open.atUs) track.gap ??= sample;
      continue;
    }
    track.open = sample;
    track.gap = undefined;
    if (open === undefined) continue;
    if (sample.atUs === open.atUs && Object.is(sample.untilUs, open.untilUs)) {
      track.open = joined(open, sample, source);
    } else if (sample.atUs < open.untilUs) {
      throw clash(open, sample, source, `this interval overlaps that of line ${open.line}`);
    } else if (options.cumulative) {
      // A counter that falls was restarted from 0.
      const amount = sample.amount - (sample.amount < open.amount ? 0 : open.amount);
      yield { ...sample, atUs: open.atUs, untilUs: sample.atUs, amount };
    } else if (gap && gap.atUs < sample.atUs) {
      if (options.missing === undefined)
        throw table.error(
          gap.line,
          `the ${layout.load?.role} is missing. Set the option missing to zero or hold`,
          eachOf("missing", ["zero", "hold"]),
        );
      yield closed(open, gap.atUs, options.missing === "hold" ? sample.atUs : gap.atUs);
    } else yield closed(open, sample.atUs);
  }

  for (const { open, gap, stepUs } of tracks.values()) {
    trimmedLine ??= gap?.line;
    if (open === undefined || options.cumulative) continue;
    const lengthUs = gap ? gap.atUs - open.atUs : stepUs || anyStepUs;
    if (isRate && Number.isNaN(lengthUs) && Number.isNaN(open.untilUs))
      throw table.error(open.line, "one rate has no length. Add a row for its end, or use workload.tps");
    // A last rate of zero only marks the end.
    yield closed(open, open.atUs + (isRate && open.amount === 0 ? 0 : lengthUs || 0));
  }
  if (trimmedLine !== undefined)
    remark(
      trimmedLine,
      `the ${layout.load?.role} is empty. Empty rows at the start or end of a series are left out`,
    );
}

/** Two rows for the same time. Counts add up; rates do so only if the options say so. */
function joined(open: Sample, sample: Sample, source: Source): Sample {
  const { layout, options, series, remark } = source;
  if (options.cumulative || (layout.load?.role === "rate" && !options.sum)) {
    const what = options.cumulative ? "total" : "rate";
    throw clash(open, sample, source, `line ${open.line} has a ${what} for the same time`);
  }
  if (open.series !== sample.series && options.sum === undefined && series.declared)
    remark(
      layout.line,
      `has ${series.describe()}. Their counts are added up. Set the option series or sum`,
      series.choices(),
    );
  const amount = open.amount + sample.amount;
  const txBytes = amount > 0 ? (open.amount * open.txBytes + sample.amount * sample.txBytes) / amount : 1;
  return { ...sample, amount, txBytes };
}

function clash(
  open: Sample,
  sample: Sample,
  { table, layout, options, series }: Source,
  cause: string,
): FileError {
  if (open.series !== sample.series && options.sum === undefined)
    return table.error(
      sample.line,
      `has ${series.describe()}. Set the option series or sum`,
      series.choices(),
    );
  const { time, preview } = layout;
  const local =
    time &&
    preview.kinds[time.index] === "date" &&
    !/(z|utc|gmt|:\d\d(\.\d+)? ?[+-][\d:]+)$/i.test(preview.cells(time.index)[0]);
  const hour = new Date(sample.atUs / 1000).getUTCHours();
  if (local && (hour >= 23 || hour < 4))
    return table.error(
      sample.line,
      `${cause}. If the clocks went back that night, export the times in UTC or with their zone`,
      options.clockChanges === undefined ? [{ clockChanges: true }] : [],
    );
  if (open.atUs < sample.atUs || options.cumulative || options.sum !== undefined || series.apart)
    return table.error(sample.line, `${cause}. If they are of two series, set the option seriesColumn`);
  return table.error(sample.line, `${cause}. Keep one of them, or add them up`, [{ sum: true }]);
}

/** Adds up intervals that overlap, by following the total rate from one start or end to the next. */
function addUp(intervals: Iterable<Sample>, add: AddArrivals): void {
  let [previousUs, running, busy, perUs, bytesPerUs] = [Number.NaN, 0, 0, 0, 0];
  for (const { atUs, untilUs, amount, txBytes } of sortByTime(edgesOf(intervals))) {
    if (running > 0 && atUs > previousUs) {
      const count = Math.max(0, perUs) * (atUs - previousUs);
      add(previousUs, atUs, count, count > 0 ? Math.max(1, bytesPerUs / perUs) : 1);
    }
    previousUs = atUs;
    if (untilUs === atUs) {
      add(atUs, atUs, amount, txBytes);
      continue;
    }
    // An end points back at its start, which makes its rate negative.
    const sign = Math.sign(untilUs - atUs);
    running += sign;
    if (amount > 0) busy += sign;
    // Starting from 0 when nothing runs keeps rounding errors from piling up.
    perUs = busy === 0 ? 0 : perUs + amount / (untilUs - atUs);
    bytesPerUs = busy === 0 ? 0 : bytesPerUs + (amount * txBytes) / (untilUs - atUs);
  }
}

function* edgesOf(intervals: Iterable<Sample>): Generator<Sample> {
  for (const interval of intervals) {
    yield interval;
    if (interval.untilUs > interval.atUs)
      yield { ...interval, atUs: interval.untilUs, untilUs: interval.atUs };
  }
}
