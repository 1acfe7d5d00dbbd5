import { parse } from 'csv-parse/sync';
import { hasCode, usageError } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { parseId, parseId64 } from './ids.js';

// Rows of build, depot and manifest, as a spreadsheet saves them.

export interface SheetBuild {
  readonly build: number;
  readonly depots: readonly { readonly id: number; readonly manifest: string; readonly line: number }[];
}

interface Row {
  line: number;
  cells: string[];
}

const COLUMNS = ['build', 'depot', 'manifest'];
const SEPARATORS = [',', ';', '\t', '|', ' '];
const EXPONENT = /^\d+([.,]\d+)?e[+-]?\d+$/i;
/** A spreadsheet keeps 15 digits of a number. */
const ZEROS_AFTER_15_DIGITS = /^[1-9]\d{14}0+$/;
const MARKED_AS_TEXT = /^(?:="?([^"]*)"?|['’‘](.*?)['’]?)$/;

function split(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(delimiter === ' ' ? text.replace(/[^\S\n]+/g, ' ') : text, {
    delimiter,
    record_delimiter: '\n',
    relax_quotes: true,
    relax_column_count: true,
    trim: delimiter !== ' ' && delimiter !== '\t',
    on_record(record: string[], { lines }) {
      const cells = record.map((cell) => cell.trim()).filter((cell) => cell || delimiter !== ' ');
      if (cells.some(Boolean)) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

/** The places of the three columns, if this row is a header. "Build ID" beats "Build", which beats "Build date". */
function columnsIn({ cells }: Row, delimiter: string): number[] | undefined {
  const words = cells.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ''));
  const names = delimiter === ' ' ? words.filter((word) => !/^g?id$/.test(word)) : words;
  const places = COLUMNS.map((column) => {
    const found = [`^${column}g?ids?$`, `^${column}s?$`, `${column}(g?id|number|no|nr)$`].map((form) =>
      names.findIndex((name) => new RegExp(form).test(name)),
    );
    return found.find((place) => place >= 0) ?? -1;
  });
  return places.includes(-1) ? undefined : places;
}

/** A spreadsheet's errors, such as #N/A and ####, start as a comment does. */
const isComment = ({ cells: [first = '', second = ''] }: Row): boolean =>
  first.startsWith('#') && !(/^#(#{2,}|[A-Z][A-Z/\d]+[!?]?)$/.test(first) && isNumber(second));
const isNumber = (cell: string): boolean => /^[='’‘"]*\d/.test(cell);

/** The cells of the three columns. What stands above a header is a title. */
function dataRows(rows: Row[], delimiter: string): Row[] {
  const data: Row[] = [];
  let places: number[] | undefined;
  for (const row of rows) {
    const header = row.cells.some(isNumber) ? undefined : columnsIn(row, delimiter);
    if (header && !places) data.splice(0, data.length, ...data.filter(isData));
    if (header) places = header;
    else if (!isComment(row))
      data.push({
        ...row,
        cells: places?.map((at) => row.cells[at] ?? '') ?? row.cells.slice(row.cells.findIndex(Boolean)),
      });
  }
  return data;
}

function isData({ cells }: Row): boolean {
  return cells.length >= COLUMNS.length && cells.slice(0, COLUMNS.length).every(isNumber);
}

/** With the separator that gives the most rows of three numbers. */
function readRows(whole: string): Row[] {
  const [line = '', named] = /^"?sep=(.)"?[^\n]*/i.exec(whole) ?? [];
  const text = whole.slice(line.length);
  let best: Row[] | undefined;
  let failure: unknown;
  for (const delimiter of named ? [named] : SEPARATORS) {
    try {
      const rows = dataRows(split(text, delimiter), delimiter);
      if (!best || rows.filter(isData).length > best.filter(isData).length) best = rows;
    } catch (error) {
      failure ??= error;
    }
  }
  if (best && (!failure || best.some(isData))) return best;
  throw usageError(`It is not a table. ${(failure as Error).message}`);
}

function digitsOf(what: string, cell = ''): string {
  const marked = MARKED_AS_TEXT.exec(cell);
  const text = (marked?.[1] ?? marked?.[2] ?? cell).trim();
  if (!text) throw usageError(`There is no ${what} id.`, 'Each row needs a build, a depot and a manifest.');
  const digits = /^\d{1,3}([,.'’\s])\d{3}(\1\d{3})*$/.test(text)
    ? text.replace(/\D/g, '')
    : text.replace(/[.,]00?$/, '');
  if (!EXPONENT.test(text) && (marked || !ZEROS_AFTER_15_DIGITS.test(digits))) return digits;
  throw usageError(
    `The ${what} id ${text} has been rounded by a spreadsheet.`,
    `Format the column as text, and paste the ids again. If an id really ends in zeros, put ' before it.`,
  );
}

function located<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw hasCode(error, 'usage') ? usageError(`${place}: ${error.message}`, error.hint) : error;
  }
}

/** The builds, lowest id first. `name` is for messages. */
export function parseManifestSheet(text: string, name: string): SheetBuild[] {
  const builds = new Map<number, SheetBuild['depots'][number][]>();
  for (const { line, cells } of located(name, () => readRows(text))) {
    located(`${name}, line ${line}`, () => {
      if (cells.filter(Boolean).length > 0 && !cells.some(isNumber) && builds.size === 0)
        throw usageError(`"${listSome(cells)}" is neither ids nor a header that names ${COLUMNS.join(', ')}.`);
      const [build, id] = ['build', 'depot'].map((what, at) => parseId(what, digitsOf(what, cells[at]))) as [
        number,
        number,
      ];
      const manifest = parseId64('manifest', digitsOf('manifest', cells[2]));
      if (/^\d+e[+-]\d+$/i.test(cells[3] ?? '')) digitsOf('manifest', `${manifest},${cells[3]}`);
      const depots = builds.get(build) ?? [];
      const earlier = depots.find((depot) => depot.id === id);
      if (earlier && earlier.manifest !== manifest)
        throw usageError(`Depot ${id} of build ${build} has another manifest on line ${earlier.line}.`);
      if (!earlier) builds.set(build, [...depots, { id, manifest, line }]);
    });
  }
  if (builds.size === 0) throw usageError(`${name} has no rows of build, depot and manifest.`);
  return Array.from(builds, ([build, depots]) => ({ build, depots })).sort((a, b) => a.build - b.build);
}
