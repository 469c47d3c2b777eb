import { eachOf } from "../problems.js";
import type { Table } from "../table.js";

const HOUR_US = 3.6e9;
/** March, April, and September to November: spring and autumn, north and south. */
const CHANGE_MONTHS = [2, 3, 8, 9, 10];

interface ClockChange {
  line: number;
  direction: "back" | "forward";
}

/**
 * Finds daylight saving in local times, from the order of the rows: at night, a file that is otherwise in
 * order repeats an hour or skips one. It needs no time zone, which such a file does not give.
 */
export class LocalClock {
  private first: ClockChange | undefined;
  private disordered = false;
  private repeats = false;
  private offsetUs = 0;
  private changedAtUs = Number.NaN;
  private previousUs = Number.NaN;
  private previousSeries = 0;
  private readonly seen = new Set<number>();
  /** 1 where the oldest row comes first, and -1 where the newest does. */
  private order = 0;
  private stepUs = Number.NaN;
  private longestStepUs = 0;

  /** Refuses a change that the option `clockChanges` does not settle. Rows in no order prove nothing. */
  check(table: Table, clockChanges: boolean | undefined): void {
    if (this.first === undefined) return;
    const { line, direction } = this.first;
    if (clockChanges && this.disordered)
      throw table.error(line, "a clock change can be taken out only where the rows are in order of time");
    if (clockChanges === undefined && !this.disordered)
      throw table.error(
        line,
        `the clocks seem to go ${direction} an hour here, for daylight saving. Set the option clockChanges`,
        eachOf("clockChanges", [true, false]),
      );
  }

  /** What to add to a row's time to take out the changes so far. */
  follow(atUs: number, line: number, series: number): number {
    const stepUs = (atUs - this.previousUs) * (this.order || 1);
    const earlierUs = this.order < 0 ? atUs : this.previousUs;
    const switched = series !== this.previousSeries;
    const fresh = (switched || this.seen.size === 0) && !this.seen.has(series);
    if (fresh) this.seen.add(series);
    [this.previousUs, this.previousSeries] = [atUs, series];
    if (Number.isNaN(stepUs) || (switched && stepUs === 0)) return this.offsetUs;
    if (fresh && stepUs < 0) {
      // Series that follow one another each go through the change.
      if (!((atUs - this.changedAtUs) * this.order > HOUR_US)) this.offsetUs = 0;
    } else if (this.order === 0) {
      this.order = Math.sign(stepUs);
      this.step(Math.abs(stepUs));
    } else if (this.goesBack(stepUs, earlierUs)) this.shift("back", line, atUs);
    else if (this.goesForward(stepUs, earlierUs)) this.shift("forward", line, atUs);
    else this.step(stepUs);
    return this.offsetUs;
  }

  private step(stepUs: number): void {
    if (stepUs < -HOUR_US / 6) this.disordered = true;
    if (stepUs === 0) this.repeats = true;
    if (stepUs > 0) this.stepUs = stepUs;
    this.longestStepUs = Math.max(this.longestStepUs, stepUs);
  }

  private shift(direction: ClockChange["direction"], line: number, atUs: number): void {
    this.first ??= { line, direction };
    this.changedAtUs = atUs;
    this.offsetUs += this.order * (direction === "back" ? HOUR_US : -HOUR_US);
    // Clocks go back once a year, so a second step back within the day shows disorder.
    if (direction === "back" && this.offsetUs * this.order > HOUR_US) this.disordered = true;
  }

  private goesBack(stepUs: number, earlierUs: number): boolean {
    if (stepUs > 0 || stepUs < -HOUR_US || !isNight(earlierUs)) return false;
    if (stepUs === 0) return this.stepUs === HOUR_US && !this.repeats;
    const restUs = stepUs + HOUR_US;
    const sameHour = Math.floor(earlierUs / HOUR_US) === Math.floor((earlierUs + stepUs) / HOUR_US);
    if (restUs === this.stepUs) return true;
    return (
      sameHour && stepUs <= -HOUR_US / 6 && CHANGE_MONTHS.includes(new Date(earlierUs / 1000).getUTCMonth())
    );
  }

  private goesForward(stepUs: number, earlierUs: number): boolean {
    const restUs = stepUs - HOUR_US;
    if (restUs <= 0 || restUs > 2 * this.longestStepUs || restUs > HOUR_US || !isNight(earlierUs))
      return false;
    // Rows that are often an hour apart prove nothing, unless they always are.
    const skipped = new Date((Math.floor(earlierUs / HOUR_US) + 1) * 3.6e6);
    const whole = earlierUs + stepUs >= skipped.getTime() * 1000 + HOUR_US;
    const plain = this.longestStepUs < HOUR_US || (restUs === this.stepUs && skipped.getUTCDay() === 0);
    return whole && plain && CHANGE_MONTHS.includes(skipped.getUTCMonth());
  }
}

function isNight(us: number): boolean {
  const hour = new Date(us / 1000).getUTCHours();
  return hour >= 23 || hour < 4;
}
