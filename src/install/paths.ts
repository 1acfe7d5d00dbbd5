import * as v from 'valibot';
import { damaged, SteamdlError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { WORK_FOLDER } from './state-paths.js';

const NAME_LIMIT = 255;

/** Windows ignores trailing dots and spaces, and knows a folder by its short name too. */
const NAMES_STATE_FOLDER = /^(\.steamdl[. ]*|steamd~\d)$/i;
const BARRED_ON_WINDOWS = /[<>:"|?*\p{Cc}]|[. ]$|^(con|prn|aux|nul|(com|lpt)[\d¹²³])(\.|$)/iu;
/** Most paths are plain, and pass by this alone. */
const MAY_NEED_WORK = /^[/.]|\/[/.]|\/$|^[a-z]:|[\\\0~]/i;

function unsafe(path: string, why: string): SteamdlError {
  return damaged(`The path "${path.slice(0, 200)}" is unsafe: ${why}.`);
}

function namesIn(path: string): string[] {
  return path.split(/[\\/]/).filter((name) => name !== '' && name !== '.');
}

/** Spelt as `containedPath` would, but not checked: only for comparing. */
export function slashedPath(path: string): string {
  return MAY_NEED_WORK.test(path) ? namesIn(path).join('/') : path;
}

/** A path from the network as one that stays inside the folder, with `/` separators. Empty for the folder itself. */
export function containedPath(path: string, platform: NodeJS.Platform = process.platform): string {
  if (platform !== 'win32' && path.length * 3 <= NAME_LIMIT && !MAY_NEED_WORK.test(path)) return path;
  if (path.length > LIMITS.pathLength) throw unsafe(path, `it is over the limit of ${LIMITS.pathLength} characters`);
  const names = namesIn(path);
  if (/^[\\/]/.test(path) || /^[a-z]:/i.test(names[0] ?? '')) throw unsafe(path, 'it is absolute');
  for (const name of names) {
    if (name === '..') throw unsafe(path, 'it leaves the folder');
    if (name.toLowerCase().startsWith(WORK_FOLDER)) throw unsafe(path, 'steamdl keeps that name for itself');
    if (name.includes('\0')) throw unsafe(path, 'it holds a NUL character');
    if ((platform === 'win32' ? name.length : Buffer.byteLength(name)) > NAME_LIMIT) {
      throw unsafe(path, `a name in it is over the limit of ${NAME_LIMIT} bytes`);
    }
  }
  if (NAMES_STATE_FOLDER.test(names[0] ?? '')) throw unsafe(path, "it is inside steamdl's own record");
  return names.join('/');
}

/** Gives back a contained path, if this system can have a file of that name. */
export function allowedPath(path: string, platform: NodeJS.Platform = process.platform): string {
  if (platform !== 'win32' || !path.split('/').some((name) => BARRED_ON_WINDOWS.test(name))) return path;
  const { message } = unsafe(path, 'Windows does not allow that name');
  throw new SteamdlError('content', message, { hint: 'Leave it out with --exclude.' });
}

export function safePath(path: string, platform: NodeJS.Platform = process.platform): string {
  return allowedPath(containedPath(path, platform), platform);
}

export function isSafePath(path: string): boolean {
  try {
    return path !== '' && safePath(path) === path;
  } catch {
    return false;
  }
}

/** A record may have been copied from anywhere, and paths in it are deleted. */
export const folderPath = v.pipe(v.string(), v.check(isSafePath));

/** Text from the network as a single file name that every system allows. */
export function safeName(text: string): string {
  const name = text
    .replace(/[\\/<>:"|?*\p{Cc}]/gu, '_')
    .replace(/^[. ]+/, '')
    .slice(0, 80)
    .replace(/[. ]+$|\p{Cs}/gu, '');
  return BARRED_ON_WINDOWS.test(name) ? `_${name}` : name;
}

/** Empty for a path at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0));
}

export function* ancestorsOf(path: string): Generator<string> {
  for (let parent = parentOf(path); parent !== ''; parent = parentOf(parent)) yield parent;
}

/** Whether a link may lead out of the folder. Going up from another link may, wherever that seems to be. */
export function linkLeaves(path: string, target: string, isLink: (path: string) => boolean): boolean {
  if (/^(\/|[a-z]:)/i.test(target)) return true;
  const names = path.split('/').slice(0, -1);
  let throughLink = false;
  for (const name of target.split('/')) {
    if (name === '..' && (throughLink || names.pop() === undefined)) return true;
    if (name === '..' || name === '.' || name === '') continue;
    names.push(name);
    throughLink ||= isLink(names.join('/'));
  }
  return false;
}

/** The same for all paths that Windows and macOS take for one. */
export function foldedPath(path: string): string {
  return path.normalize().toLowerCase();
}

/** Gives paths that differ only in case one spelling: the first that it meets. */
export class Spellings {
  readonly #known = new Map<string, string>();

  of(path: string): string {
    if (path === '') return path;
    const folded = foldedPath(path);
    let spelling = this.#known.get(folded);
    if (spelling === undefined) {
      const parent = parentOf(path);
      spelling = this.of(parent) + path.slice(parent.length);
      this.#known.set(folded, spelling);
    }
    return spelling;
  }
}

export function isConfigFile(path: string): boolean {
  return `/${foldedPath(path)}`.endsWith('/steamdl.json');
}
