import { posix } from 'node:path';
import { ancestorsOf, foldedPath, parentOf } from '../install/paths.js';
import { foldsCase, type Layer, type Layout, layOut, type Wanted } from '../install/plan/layout.js';
import type { View, ViewFile } from './view.js';

/** As many as Linux follows. */
const MOST_LINKS = 40;

/** The files of a build, once its depots overlay each other. */
export class BuildView implements View {
  readonly layout: Layout;
  #folded: Map<string, Wanted> | undefined;

  constructor(
    layers: readonly Layer[],
    os: string,
    readonly hint?: string,
  ) {
    this.layout = layOut(layers, { foldCase: foldsCase(os) });
  }

  *files(): Generator<ViewFile> {
    for (const wanted of this.layout.values()) if (wanted.type !== 'directory') yield this.#fileFor(wanted);
  }

  file(name: string): ViewFile | undefined {
    const found = this.#find(name, false);
    return found && found.type !== 'directory' ? this.#fileFor(found) : undefined;
  }

  hasFolder(name: string): boolean {
    return this.#at(name)?.type === 'directory';
  }

  #fileFor(wanted: Wanted): ViewFile {
    const { path: name, linkTarget } = wanted;
    const found = linkTarget === undefined ? wanted : this.#find(name, true);
    const file = found?.type === 'file' ? found : undefined;
    const pieces: ViewFile['pieces'] = () => (file?.size ? [{ file, start: 0, end: file.size }] : []);
    return {
      view: this,
      name,
      size: file?.size ?? 0,
      sha1: file?.sha1,
      executable: wanted.flaggedExecutable,
      linkTarget,
      pieces,
    };
  }

  #at(path: string): Wanted | undefined {
    if (this.layout.has(path)) return this.layout.get(path);
    this.#folded ??= new Map(Array.from(this.layout.values(), (wanted) => [foldedPath(wanted.path), wanted]));
    return this.#folded.get(foldedPath(path));
  }

  /** Follows the links on the way, as long as they stay inside the build. */
  #find(name: string, followsLast: boolean): Wanted | undefined {
    for (let path = name, links = 0; links < MOST_LINKS; links++) {
      const nearest = [path, ...ancestorsOf(path)].find((one) => this.#at(one)) ?? path;
      const [found, rest] = [this.#at(nearest), path.slice(nearest.length)];
      if (found?.linkTarget === undefined || (rest === '' && !followsLast)) return rest === '' ? found : undefined;
      if (posix.isAbsolute(found.linkTarget)) break;
      path = posix.join(parentOf(found.path), found.linkTarget, rest);
    }
    return undefined;
  }
}
