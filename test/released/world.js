import { setup } from '../support/setup.js';

export const OLD = { 'game.txt': 'game 1', 'server.cfg': 'port 1', 'maps/old.txt': 'old map', 'same.txt': 'same' };
export const NEW = { 'game.txt': 'game 2', 'server.cfg': 'port 2', 'data/new.txt': 'new map', 'same.txt': 'same' };
export const WINDOWS = { 'game.exe': 'for Windows' };
export const ITEM = { 'mod.txt': 'mod 1', 'dropped.txt': 'only in the first version' };
export const EDIT = 'port 27015, set by hand';
export const LINUX = ['--os', 'linux'];

/** The Steam that the fixtures were written against: app 10 with build 1000 on `public` and 1001 on `beta`. */
export async function setupWorld(t) {
  const user = await setup(t);
  const { steam } = user;
  const depot = (id, oslist, files) => ({
    id,
    config: { oslist },
    files,
    manifest: `${id}01`,
    key: Buffer.alloc(32, id),
  });
  const depots = [depot(11, 'linux', OLD), depot(12, 'windows', WINDOWS)];
  const app = steam.addApp({ id: 10, name: 'Game', workshopDepot: 15, depots });
  app.publish({ branch: 'beta', depots: { 11: NEW }, manifests: { 11: '1102' } });
  steam.addWorkshopItem({ id: '77', app: 10, title: 'Mod', files: ITEM });
  const account = steam.addAccount({ name: 'alice', password: 'x' });
  steam.addCloudFile({ account, app: 10, filename: 'saves/1.sav', content: 'level 1', timestamp: 1_700_000_000 });
  return { ...user, app, account };
}

const QUARTER_MIB = 256 * 1024;
/** Just over 1 MiB, in five chunks, of which only the second depends on the version. */
function pak(version) {
  const chunks = ['a', version, 'c', 'd'].map((fill) => Buffer.alloc(QUARTER_MIB, fill));
  return { content: Buffer.concat([...chunks, Buffer.from('end')]), chunkSize: QUARTER_MIB, container: 'zip' };
}

export const LARGE_OLD = { 'big.pak': pak('1'), 'same.txt': 'same', 'bin/run': 'run', 'server.cfg': 'port 1' };
/** Only the large file changes. */
export const LARGE_PATCHED = { ...LARGE_OLD, 'big.pak': pak('2') };
export const LARGE_NEW = { ...LARGE_PATCHED, 'server.cfg': 'port 2' };

/** Adds app 20 at build 1000. Each of the two functions that it gives publishes build 1001 of one fixture. */
export function addLargeApp(steam) {
  const depots = [{ id: 21, files: LARGE_OLD, manifest: '2101', key: Buffer.alloc(32, 21) }];
  const app = steam.addApp({ id: 20, name: 'Large', build: 1000, depots });
  const publish = (files, manifest) => () => app.publish({ depots: { 21: files }, manifests: { 21: manifest } });
  return { publishNew: publish(LARGE_NEW, '2102'), publishPatched: publish(LARGE_PATCHED, '2103') };
}

/** Adds collection 80, of items 77 and 78, and item 79, which is one file. */
export function addMods(steam) {
  steam.addWorkshopItem({ id: '78', app: 10, title: 'Map', files: { 'map.txt': 'map 1' } });
  steam.addWorkshopItem({ id: '79', app: 10, title: 'Skin', filename: 'skin.txt', content: 'skin 1' });
  steam.addWorkshopItem({ id: '80', app: 10, title: 'Collection', children: ['77', '78'] });
}

/** Adds a manifest of depot 11 that no branch points at. */
export const NAMED = { 'game.txt': 'game 0' };
export const addNamedManifest = (steam) => steam.depot(11).addManifest(NAMED, { id: '1100' });
