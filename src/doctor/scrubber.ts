import { isIP } from 'node:net';
import { dirname, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { asSteamdlError, SteamdlError } from '../base/errors.js';

/** Secrets that can be told by their shape, whether or not anyone named them. */
const SHAPES: [shape: RegExp, replacement: string][] = [
  [/\bey[\w-]{8,}\.[\w-]{8,}\.[\w-]*/g, '<token>'],
  [/\b7656\d{13}\b/g, '<account>'],
  [/(\/manifest\/\d+\/\d+\/)\d+/g, '$1<code>'],
  [/(:\/\/)[^\s/]*@/g, '$1'],
  [/(\/[^\s?]*)\?\S+/g, '$1'],
];
/** Loose: `isIP` has the last word. */
const MAYBE_ADDRESS = /(?<![\w:])(?:[\da-f]*:){2,}(?:[\da-f]+(?:\.\d+)*)?|\b\d+(?:\.\d+){3}\b/gi;
const FRAME = /^\s+at /;
const FOLDERS_OF_FRAME = /(?:file:\/\/|[a-z]:(?=\\)|(?<=[ (])(?=[\\/])).*[\\/]/i;

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/** Any address may be the user's own, or a router's or a cache's. Node puts a port after IPv6 with no brackets. */
function withoutAddress(found: string): string {
  const address = [found, found.replace(/:\d*$/, ''), found.replace(/:\d+:$/, '')].find((text) => isIP(text));
  return address && !isLoopback(address) ? `<address>${found.slice(address.length)}` : found;
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Where it was first thrown, with each file by its name alone. */
function framesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  if (error.cause instanceof Error) return framesOf(error.cause);
  const frames = (error.stack ?? '').split('\n').filter((line) => FRAME.test(line));
  return frames.map((frame) => frame.replace(FOLDERS_OF_FRAME, ''));
}

/** Makes text safe to paste in public. */
export class Scrubber {
  readonly #secrets: { length: number; pattern: string; label: string }[] = [];

  /** Only whole words are replaced, or a short name would riddle the text, and could be read from the holes. */
  hide(label: string, ...secrets: (string | undefined)[]): void {
    for (const secret of secrets.map((text) => text?.trim())) {
      if (secret) this.#add(label, secret, `(?<![a-z\\d])${literal(secret)}(?![a-z\\d])`);
    }
  }

  /** What lies in the folder goes too, as a file may be named after an account. */
  hideFolder(label: string, folder: string): void {
    const path = resolve(folder);
    if (dirname(path) === path) return;
    for (const form of new Set([path, path.replaceAll(sep, '/'), pathToFileURL(path).pathname])) {
      this.#add(label, form, `${literal(form)}(?![a-z\\d])(?:[\\\\/]\\S*[^\\s.,:'")])?`);
    }
  }

  text(text: string): string {
    const shapeless = SHAPES.reduce((rest, [shape, replacement]) => rest.replace(shape, replacement), text);
    return this.#withoutSecrets(shapeless).replace(MAYBE_ADDRESS, withoutAddress);
  }

  /** A copy that has no cause, and no folder in its stack. */
  error(thrown: unknown): SteamdlError {
    const error = asSteamdlError(thrown);
    const copy = new SteamdlError(error.code, this.text(error.message), { hint: error.hint && this.text(error.hint) });
    copy.stack = [`${copy.name}: ${copy.message}`, ...framesOf(error).map((frame) => this.text(frame))].join('\n');
    return copy;
  }

  #add(label: string, { length }: string, pattern: string): void {
    this.#secrets.push({ length, pattern, label });
    this.#secrets.sort((a, b) => b.length - a.length);
  }

  /** In one pass and longest first, so that a secret inside another leaves nothing of the outer one. */
  #withoutSecrets(text: string): string {
    if (this.#secrets.length === 0) return text;
    const any = new RegExp(this.#secrets.map(({ pattern }) => `(${pattern})`).join('|'), 'gi');
    return text.replace(any, (_, ...groups: unknown[]) => `<${this.#secrets[groups.findIndex(Boolean)]?.label}>`);
  }
}
