import { CsvError, parse } from "csv-parse/sync";
import { isDateOrClock } from "./dates.js";
import { grouped, LIMITS } from "./limits.js";
import { isNumber, splitUnit } from "./numbers.js";
import { FileError } from "./problems.js";
import type { Row } from "./row.js";
import { countLines, type TextFile } from "./text.js";

/** A tie goes to the earlier, since a comma may also be a decimal mark. */
const DELIMITERS = ["\t", ";", "|", ","];
const EXCEL_HINT = /^"?sep=(.)"?[ ,;]*$/im;
const UNCLOSED = "a quotation mark opens a cell and is never closed";

/** The delimiter under which the start of a file gives the most numbers and dates. A space stands for any blanks. */
export function sniffDelimiter(start: string): string {
  const hint = EXCEL_HINT.exec(start.slice(0, 20));
  if (hint) return hint[1];
  const lines = start
    .replace(/"[^"]*"/g, (cell) => (isValue(cell.slice(1, -1).trim()) ? "0" : "text"))
    .split("\n")
    .filter((line) => line.trim() !== "" && !line.startsWith("#"))
    .slice(0, 2 * LIMITS.rowsAboveData);
  const score = (delimiter: string): number => {
    let values = 0;
    for (const line of lines) {
      const cells = split(line, delimiter);
      // Commas that leave a number next to a tab or a semicolon were inside the numbers.
      if (delimiter === "," && cells.some((cell) => /^\d[\d.]*[\t;] ?\d/.test(cell))) continue;
      if (cells.length > 1 && !isDateOrClock(line.trim())) values += cells.filter(isValue).length;
    }
    return values;
  };
  const scores = DELIMITERS.map(score);
  const best = Math.max(...scores);
  const spaced = score(" ");
  const marked = lines.filter((line) => /[\t;|,]/.test(line)).length;
  if (spaced > best && marked < lines.length / 2) return " ";
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  return DELIMITERS.find((delimiter) => lines.at(-1)?.includes(delimiter)) ?? ",";
}

const isValue = (cell: string): boolean =>
  isNumber(cell) || isNumber(splitUnit(cell)[0]) || isDateOrClock(cell);

function split(line: string, delimiter: string): string[] {
  if (delimiter === " ") return line.trim().split(/[ \t]+/);
  const cells: string[] = [];
  let from = 0;
  for (let to = line.indexOf(delimiter); to >= 0; to = line.indexOf(delimiter, from)) {
    cells.push(line.slice(from, to).trim());
    from = to + 1;
  }
  cells.push(line.slice(from).trim());
  return cells;
}

/** The rows that hold anything, with their cells trimmed. */
export function* delimitedRows(file: TextFile, delimiter: string): Generator<Row> {
  let line = 1;
  let rest = "";
  for (const chunk of withFinalNewline(file.chunks())) {
    rest += chunk;
    const end = chunk.includes("\n") ? rest.lastIndexOf("\n") : -1;
    if (end >= 0) {
      const block = rest.slice(0, end);
      const lines = block.split("\n");
      // Text without quotes needs no parser, and splitting it is several times faster.
      const records = block.includes('"') ? parseQuoted(block, delimiter, file.path, line) : undefined;
      const first = line;
      for (let index = 0; index < (records ?? lines).length; index++) {
        const cells = records ? records[index] : split(lines[index], delimiter);
        const row = { line, cells };
        line++;
        if (records) line += tidyQuoted(row, file.path);
        if (cells.some((cell) => cell !== "") && !(row.line === 1 && EXCEL_HINT.test(lines[0]))) yield row;
      }
      rest = [...lines.slice(line - first), rest.slice(end + 1)].join("\n");
    }
    if (rest.length > LIMITS.rowCharacters) {
      const limit = `a row is longer than the limit of ${grouped(LIMITS.rowCharacters)} characters`;
      throw new FileError(file.path, line, rest.includes("\n") ? `${UNCLOSED}, or ${limit}` : limit);
    }
  }
  if (rest.trim() !== "") throw new FileError(file.path, line, UNCLOSED);
}

function* withFinalNewline(chunks: Iterable<string>): Generator<string> {
  yield* chunks;
  yield "\n";
}

/** The complete records of a block. One whose quotes stay open is left for the next block to finish. */
function parseQuoted(block: string, delimiter: string, path: string, line: number): string[][] {
  const options = { delimiter, record_delimiter: "\n", relax_column_count: true, relax_quotes: true };
  // The parser's own trimming would take a tab that delimits an empty cell for a blank.
  const text = `${block}\n`.replace(
    delimiter === " " ? /^ +| +$|(?<= ) +/gm : /(?<=^|[\t;|,]) +(?=")|(?<=") +(?=$|[\t;|,])/gm,
    "",
  );
  try {
    return parse(text, options);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code !== "CSV_QUOTE_NOT_CLOSED")
      throw new FileError(path, line + Number(error.lines) - 1, error.message);
    return error.records === 0 ? [] : parse(text, { ...options, to: Number(error.records) });
  }
}

/** Trims a parsed row and counts the line breaks in it. */
function tidyQuoted({ line, cells }: Row, path: string): number {
  let breaks = 0;
  for (let index = 0; index < cells.length; index++) {
    const inside = countLines(cells[index]);
    // A cell keeps its opening quote when it ran on to a stray one, and so swallowed the rows between.
    if (inside > 0 && cells[index].startsWith('"')) throw new FileError(path, line, UNCLOSED);
    breaks += inside;
    cells[index] = cells[index].trim();
  }
  return breaks;
}
