import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { BadValue, type Choice, eachOf } from "../problems.js";
import type { TraceOptions } from "../references.js";
import { type Column, claimedColumns, findColumns, listColumns, nameOf, rank } from "./columns.js";
import { isLoadName } from "./headers.js";
import { isOrdered, type Preview } from "./preview.js";

export interface TimeColumns {
  /** Absent where rows just follow one another. */
  time?: Column;
  /** A column of days, where the time column holds only the time of day. */
  date?: Column;
}

/** The last tier of usual names: "blockTime", "offset" and "epoch" often mean something else. */
const DOUBTFUL_RANK = 3;

export function findTime(preview: Preview, options: TraceOptions): TimeColumns {
  const { names, header } = preview;
  if (options.stepSeconds !== undefined && options.time)
    throw new BadValue("the options time and stepSeconds exclude each other");
  if (options.time === false || options.stepSeconds !== undefined) return {};
  const [named] = findColumns(names, "time", options);
  const claimed = claimedColumns(names, options);
  if (named === undefined && header && (names.length > 1 || isLoadName(names[0])))
    throw noTimes(preview, claimed);
  const time = named ?? { index: 0, unit: "" };
  const date = names.findIndex((name) => /^(date|day)(utc)?$/.test(fold(name)));
  if (date >= 0 && date !== time.index && /^\d+:\d\d/.test(preview.cells(time.index)[0]))
    return { time, date: { index: date, unit: "" } };
  if (options.time === undefined) checkRivals(preview, time.index, claimed);
  return { time };
}

function noTimes(preview: Preview, claimed: number[]): BadValue {
  const { names } = preview;
  const free = preview.indexes.filter((index) => !claimed.includes(index));
  const absolute = free.filter((index) => preview.isAbsolute(index));
  const lengths = free.filter((index) => Number.isFinite(rank(names[index], "duration")));
  const ordered = free.filter((index) => !isLoadName(names[index]) && isOrdered(preview.seconds(index)));
  const choices: Choice[] =
    absolute.length === 0 && lengths.length > 0
      ? [{ time: false }]
      : (absolute.length > 0 ? absolute : ordered).flatMap((index): Choice[] => {
          const time = nameOf(names, index);
          // Where times have no usual name, a usual name for the only other column proves little.
          const load = names.length === 2 && claimed.length === 0 ? nameOf(names, 1 - index) : undefined;
          return isLoadName(String(load))
            ? [
                { time, rate: load },
                { time, count: load },
              ]
            : [{ time }];
        });
  if (choices.length === 0 && names.some(isLoadName)) choices.push({ stepSeconds: 1 });
  const listed = names.filter(Boolean).slice(0, 30).map(quote).join(", ");
  return new BadValue(`found no column of times among ${listed}. Name it in the option time`, choices);
}

/** Refuses a column that was taken by its place or by a vague name, where another looks more like times. */
function checkRivals(preview: Preview, chosen: number, claimed: number[]): void {
  const { names, header } = preview;
  if (preview.isAbsolute(chosen) || preview.kinds[chosen] === "date") return;
  const own = preview.seconds(chosen).filter(Number.isFinite);
  const unordered = own.length === 0 || (own.length > 2 && !isOrdered(own));
  if (own.length > 0 && own.every((time) => time >= 1e9 && time < 4e9)) return;
  const named = header && rank(names[chosen], "time") < DOUBTFUL_RANK;
  if (named && !unordered) return;
  const others = preview.indexes.filter((index) => index !== chosen && !claimed.includes(index));
  let rivals = others.filter(
    (index) => preview.isAbsolute(index) && (!named || isOrdered(preview.seconds(index))),
  );
  if (rivals.length === 0 && !header && (unordered || claimed.includes(chosen)))
    rivals = others.filter((index) => isOrdered(preview.seconds(index)));
  if (rivals.length === 0) return;
  throw new BadValue(
    `${listColumns(names, rivals)} could hold the times, rather than ${listColumns(names, [chosen])}. Name one in the option time`,
    eachOf(
      "time",
      [...rivals, chosen].map((index) => nameOf(names, index)),
    ),
  );
}
