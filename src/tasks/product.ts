import { abortable } from '../base/async.js';
import { unique } from '../base/collections.js';
import { SteamdlError } from '../base/errors.js';
import { sameName } from '../base/text.js';
import type { Branch } from '../content/source.js';
import { KeyValues } from '../formats/keyvalues.js';
import { formatTextKeyValues } from '../formats/keyvalues-text.js';
import { AppIndex } from '../mirror/index/app-index.js';
import { lookUp } from '../mirror/index/builds.js';
import { openStore } from '../mirror/store/open.js';
import type { Run } from '../run/client.js';
import { networkOf } from '../run/sources.js';

export interface ProductSheet {
  name: string;
  installDir: string;
  changeNumber: number;
  branches: Branch[];
  /** All of Steam's description in its own text format, under the app's id. `builds` overrule those of their branches. */
  text(builds?: readonly Pick<Branch, 'name' | 'build'>[]): string;
}

interface Described extends Pick<ProductSheet, 'name' | 'installDir' | 'branches'> {
  changeNumber?: number;
  document: KeyValues;
}

async function askSteam({ client, signal }: Run, app: number): Promise<Described> {
  const own = await abortable(client.steam.products.get(app), signal);
  return own.restricted
    ? await abortable(
        client.source.logonFor(app).then(({ products }) => products.get(app)),
        signal,
      )
    : own;
}

function sheet(app: number, { name, installDir, branches, changeNumber = 0, document }: Described): ProductSheet {
  const rest = new KeyValues(document.pairs.filter(([key]) => !sameName(key, 'appid')));
  return {
    name,
    installDir,
    changeNumber,
    branches,
    text: (builds = []) => formatTextKeyValues(new KeyValues([[String(app), builds.reduce(withBuild, rest)]])),
  };
}

/** An app as Steam describes it, which needs no licence and no branch password. */
export async function product(run: Run, app: number): Promise<ProductSheet> {
  return sheet(app, await askSteam(run, app));
}

function withValue(document: KeyValues, [key = '', ...path]: string[], text: string): KeyValues {
  const value = path.length > 0 ? withValue(document.list(key), path, text) : text;
  const at = document.pairs.findIndex(([name]) => sameName(name, key));
  return new KeyValues(document.pairs.toSpliced(at < 0 ? document.pairs.length : at, 1, [key, value]));
}

function withBuild(document: KeyValues, { name, build }: Pick<Branch, 'name' | 'build'>): KeyValues {
  return withValue(document, ['depots', 'branches', name, 'buildid'], String(build));
}

function outline({ name, installDir }: Pick<Described, 'name' | 'installDir'>): Described {
  const document = withValue(
    withValue(new KeyValues(), ['common', 'name'], name),
    ['config', 'installdir'],
    installDir,
  );
  return { name, installDir, branches: [], document };
}

/** The same, with the mirror's latest build on each branch that it has. Offline, it has only names and builds. */
export async function mirroredProduct(
  run: Run,
  app: number,
  { from, offline, os }: { from: string; offline?: boolean; os?: string },
): Promise<ProductSheet> {
  const store = await openStore(from, networkOf(run));
  const { builds } = (await AppIndex.open(store, app)).recent;
  let described = offline ? undefined : await askSteam(run, app);
  for (const branch of unique(builds.map(({ catalog }) => catalog.branch))) {
    const { catalog } = (await lookUp(store, app, { branch, selection: { os } })) ?? {};
    if (!catalog) continue;
    const { branches, document, ...rest } = described ?? outline(catalog);
    const known = branches.find(({ name }) => sameName(name, branch));
    described = {
      ...rest,
      branches: [
        ...branches.filter((one) => one !== known),
        { name: branch, passwordRequired: false, ...known, build: catalog.build },
      ],
      document: withBuild(document, { name: branch, build: catalog.build }),
    };
  }
  if (!described) throw new SteamdlError('not-found', `The mirror ${store.name} lacks app ${app}.`);
  return sheet(app, described);
}
