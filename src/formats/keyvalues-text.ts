import { damaged } from '../base/errors.js';
import { checkDepth, KeyValues, type Pair } from './keyvalues.js';

const OPEN = Symbol('{');
const CLOSE = Symbol('}');
type Token = string | typeof OPEN | typeof CLOSE;

/** White space, a comment, or a platform condition such as `[$WIN32]`. */
const IGNORED = /[\s\0]+|\/\/[^\n]*|\[!?\$[^\]\n]{0,100}\]/y;
const BARE_WORD = /[^\s\0"{}]+/y;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function closingQuote(text: string, from: number): number {
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') return at;
  }
  throw damaged('KeyValues text ends inside a string.');
}

function* tokenize(text: string): Generator<Token, undefined> {
  for (let at = 0; at < text.length; ) {
    if (text[at] === '"') {
      const end = closingQuote(text, at + 1);
      yield text.slice(at + 1, end).replace(/\\(.)/gs, (_, char: string) => ESCAPES[char] ?? char);
      at = end + 1;
    } else if (text[at] === '{' || text[at] === '}') {
      yield text[at++] === '{' ? OPEN : CLOSE;
    } else {
      const ignored = matchAt(IGNORED, text, at);
      const word = ignored ?? matchAt(BARE_WORD, text, at) ?? '';
      if (!ignored) yield word;
      at += word.length;
    }
  }
}

function readList(tokens: Generator<Token, undefined>, depth: number): KeyValues {
  checkDepth(depth);
  const pairs: Pair[] = [];
  for (;;) {
    const key = tokens.next().value;
    if (key === (depth === 0 ? undefined : CLOSE)) return new KeyValues(pairs);
    if (key === undefined) throw damaged('KeyValues text ends inside a list.');
    if (typeof key !== 'string') throw damaged('KeyValues text has a brace where a key belongs.');
    const value = tokens.next().value;
    if (value === undefined || value === CLOSE) throw damaged('KeyValues text has a key with no value.');
    pairs.push([key, value === OPEN ? readList(tokens, depth + 1) : value]);
  }
}

export function parseTextKeyValues(text: string | Buffer): KeyValues {
  return readList(tokenize(text.toString()), 0);
}

function quote(text: string): string {
  return `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

/** Writes the layout that Steam does: tab indents, two tabs before a value, each brace on its own line. */
export function formatTextKeyValues(document: KeyValues, indent = ''): string {
  const formatPair = ([key, value]: Pair): string =>
    typeof value === 'string'
      ? `${indent}${quote(key)}\t\t${quote(value)}\n`
      : `${indent}${quote(key)}\n${indent}{\n${formatTextKeyValues(value, `${indent}\t`)}${indent}}\n`;
  return document.pairs.map(formatPair).join('');
}
