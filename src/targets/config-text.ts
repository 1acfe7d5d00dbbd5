import { closest, distance } from 'fastest-levenshtein';
import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import * as v from 'valibot';
import { type SteamdlError, usageError } from '../base/errors.js';
import { CONFIG_FILE, RUN_KEYS, TARGET_KEYS } from './config-keys.js';
import type { Option, OptionSet } from './option-kinds.js';

const DEEPEST = 4;

export type Settings = Record<string, unknown>;

const TOP_KEYS: OptionSet = {
  ...RUN_KEYS,
  $schema: { help: '', setting: v.string('must be of type string') },
  targets: {
    help: '',
    setting: v.pipe(
      v.array(v.looseObject({ app: v.unknown() }, 'needs the key "app"'), 'must be of type array'),
      v.minLength(1, 'must not be empty'),
    ),
  },
};

const HINTS: Record<string, string> = {
  manifest: 'A manifest id goes into "depot", in quotes, as in "741:1234567890123456789".',
  password: 'Passwords go into the environment: set STEAMDL_PASSWORD.',
  cm: 'Give --cm on the command line: a file must not choose the server that receives your sign-in.',
};

function invalid(message: string, hint?: string): SteamdlError {
  return usageError(`${CONFIG_FILE}: ${message}`, hint);
}

/** A key as the table spells it, whatever its case or dashes. */
function knownKey(written: string, properties: OptionSet, where: string): string {
  const plain = (key: string): string => key.toLowerCase().replace(/[-_]/g, '');
  const keys = Object.keys(properties);
  const key = keys.find((candidate) => plain(candidate) === plain(written));
  if (key) return key;
  const near = closest(written, keys);
  const misplaced = Object.keys(TARGET_KEYS).some((one) => plain(one) === plain(written));
  const misspelt = distance(written, near) <= Math.max(2, written.length / 3) ? `Did you mean "${near}"?` : undefined;
  const guess = misplaced ? 'It belongs inside a target, as in { "targets": [{ "app": 740 }] }.' : misspelt;
  throw invalid(
    `the key "${written}"${where && ` in ${where}`} is unknown.`,
    Object.hasOwn(HINTS, plain(written)) ? HINTS[plain(written)] : guess,
  );
}

function readValue(node: Node, path: string, depth: number): unknown {
  if (depth > DEEPEST) throw invalid(`${path} is nested too deeply.`);
  if (node.type === 'number' && Math.abs(node.value) > Number.MAX_SAFE_INTEGER) {
    throw invalid(`${path} is too large to be a JSON number, and would lose digits.`, HINTS.manifest);
  }
  if (node.type === 'array')
    return node.children?.map((child, index) => readValue(child, `${path}[${index}]`, depth + 1));
  if (node.type !== 'object') return node.value;
  const properties = depth === 0 ? TOP_KEYS : TARGET_KEYS;
  const settings: Settings = {};
  for (const [name, value] of (node.children ?? []).map(({ children }) => children as [Node, Node])) {
    const key = knownKey(name.value, properties, path);
    const keyPath = path ? `${path}.${key}` : key;
    if (key in settings) throw invalid(`${keyPath} is given twice.`);
    const read = readValue(value, keyPath, depth + 1);
    const { words, setting } = properties[key] as Option;
    settings[key] = words && typeof read === 'string' ? read.trim().toLowerCase() : read;
    const [issue] = v.safeParse(setting, settings[key], { abortEarly: true }).issues ?? [];
    if (issue) throw invalid(`${keyPath}${issue.path ? `[${issue.path[0].key}]` : ''} ${issue.message}.`);
  }
  return settings;
}

function readTree(text: string, errors: ParseError[]): Node | undefined {
  try {
    return parseTree(text, errors, { allowTrailingComma: true });
  } catch (error) {
    // The parser recurses.
    throw error instanceof RangeError ? invalid('the file is nested too deeply.') : error;
  }
}

/** Reads JSON that may have comments and trailing commas, and checks it against the option table. */
export function parseConfig(text: string): Settings & { targets: Settings[] } {
  if (text.trim() === '') throw invalid('the file is empty.');
  const errors: ParseError[] = [];
  const tree = readTree(text, errors);
  const [error] = errors;
  if (error || !tree) {
    const lines = text.slice(0, error?.offset).split('\n');
    const what = error
      ? printParseErrorCode(error.error)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase()
      : 'value expected';
    const hint = /escape|unicode/.test(what) ? 'Write paths with / or with \\\\.' : undefined;
    throw invalid(`${what} at line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}.`, hint);
  }
  const config = readValue(tree, '', 0);
  if (!v.is(v.looseObject({ targets: v.array(v.unknown()) }), config))
    throw invalid('the file needs the key "targets".');
  return config as Settings & { targets: Settings[] };
}
