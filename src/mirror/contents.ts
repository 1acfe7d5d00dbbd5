import { FileMap } from './file-map.js';
import { FILE_FOLDER } from './index/items.js';
import { namesUnder, type Store } from './store/store.js';

export interface Contents {
  /** Chunks, manifests, lists of sums and hosted files, each with the number 0. */
  files: FileMap;
  /** Writes that were cut short before the file got its name. */
  partialWrites: string[];
  /** Each before the one that holds it. */
  folders: string[];
}

interface Page {
  kind: keyof Contents;
  entries: { path: string; size?: number | undefined }[];
}

/** Only files named as a mirror names them: anything else in the folder is its owner's. */
export async function* walk(store: Store): AsyncGenerator<Page> {
  const numbered = async (folder: string): Promise<string[]> =>
    (await namesUnder(store, folder)).filter((name) => /^\d+$/.test(name)).map((name) => `${folder}/${name}`);
  async function* under(folder: string, ...kinds: [Page['kind'], RegExp][]): AsyncGenerator<Page> {
    for await (const page of store.list(folder)) {
      for (const [kind, pattern] of kinds) {
        const matching = page.filter(({ name }) => pattern.test(name));
        yield { kind, entries: matching.map(({ name, size }) => ({ path: `${folder}/${name}`, size })) };
      }
    }
  }
  for (const depot of await numbered('depot')) {
    const manifests = await numbered(`${depot}/manifest`);
    for (const manifest of manifests)
      yield* under(manifest, ['files', /^(5|sha256sums)$/], ['partialWrites', /^(5|sha256sums)\.\d+$/]);
    yield* under(`${depot}/chunk`, ['files', /^[\da-f]{40}$/]);
    const folders = [...manifests, `${depot}/manifest`, `${depot}/chunk`, depot];
    yield { kind: 'folders', entries: folders.map((path) => ({ path })) };
  }
  yield* under(FILE_FOLDER, ['files', /^[\da-f]{64}$/], ['partialWrites', /^[\da-f]{64}\.\d+$/]);
}

export async function contentsOf(store: Store): Promise<Contents> {
  const contents: Contents = { files: new FileMap(), partialWrites: [], folders: [] };
  for await (const { kind, entries } of walk(store)) {
    for (const { path } of entries) {
      if (kind === 'files') contents.files.set(path);
      else contents[kind].push(path);
    }
  }
  return contents;
}
