// One mirror, the Steam that it follows, and what the manual lets its user count on.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { killedAt } from '../install/killing.js';
import { assertTree, chunked, listedBuilds, wholeBuilds } from '../mirror/helpers.js';
import { readTree, tempFolder } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';

export const DEPOTS = [11, 12, 13];
/** Workshop items: the first has chunks, and the second is a hosted file. */
export const ITEMS = [1, 2];
const DEPOTS_OF = { linux: [11, 12], windows: [11, 13] };
export const systemsOf = (os) => (os === 'all' ? Object.keys(DEPOTS_OF) : [os]);

const filesOf = (depot, version) => ({ [`${depot}.bin`]: chunked(`${depot}`, `${depot} ${version}`) });

export class World {
  /** Every build that Steam has had: `{ id, branch, depots: { [id]: { manifest, files } }, seenAt }`. */
  builds = [];
  /** The build that each branch points at. */
  heads = new Map();
  /** Beta's password on Steam, and the one that the user has. */
  password;
  knownPassword;

  /** The systems that each branch is followed for. */
  followed = new Map();
  /** Branches that a killed run may have left followed. */
  perhapsFollowed = new Set();
  /** For "<branch> <os>", the step of the last whole run. */
  mirroredAt = new Map();
  /** By manifest id: `{ depot, files }`. */
  named = new Map();
  /** The build in steamdl.lock, and whether it has been mirrored since. */
  pin;
  /** By item: its version on Steam, counted from 1, and the last that a whole run stored. */
  itemVersions = new Map();
  storedItems = new Map();
  /** Items that are followed without a game. */
  followedItems = new Set();
  step = 0;

  static async start() {
    const closers = [];
    const user = await setup({ after: (close) => closers.push(close) }, { cdnHosts: 1, cms: 1 });
    const configs = [{}, { oslist: 'linux' }, { oslist: 'windows' }];
    const depots = DEPOTS.map((id, at) => ({ id, config: configs[at], files: filesOf(id, 0) }));
    const app = user.steam.addApp({ id: 10, depots, workshopDepot: 15 });
    const close = () => Promise.all(closers.map((one) => one()));
    const world = Object.assign(new World(), { user, app, close, root: join(user.cwd, 'mirror') });
    world.publish('public', DEPOTS);
    for (const item of ITEMS) world.updateItem(item);
    return world;
  }

  get exists() {
    return existsSync(join(this.root, 'apps/10/1.json'));
  }

  isOpen(branch) {
    return this.heads.has(branch) && (branch === 'public' || [undefined, this.knownPassword].includes(this.password));
  }

  publish(branch, changed) {
    const depots = { ...(this.heads.get(branch) ?? this.heads.get('public'))?.depots };
    for (const id of changed) {
      const files = filesOf(id, this.builds.length + 1);
      depots[id] = { files, manifest: this.user.steam.depot(id).addManifest(files) };
    }
    this.builds.push({ id: 2000 + this.builds.length, branch, depots });
    this.point(this.builds.at(-1));
  }

  updateItem(id) {
    const version = (this.itemVersions.get(id) ?? 0) + 1;
    this.itemVersions.set(id, version);
    const content = `item ${id} version ${version}`;
    const body = id === ITEMS[0] ? { files: { v: content, pak: chunked('pak') } } : { filename: 'v', content };
    this.user.steam.addWorkshopItem({ id, app: 10, ...body });
  }

  /** A whole run has stored these items as they are now. */
  sawItems(items) {
    for (const item of items) this.storedItems.set(item, this.itemVersions.get(item));
  }

  point(build) {
    const { id, branch, depots } = build;
    for (const depot of DEPOTS) this.user.steam.depot(depot).setHead(branch, depots[depot].manifest);
    this.app.publish({ branch, build: id, ...(branch === 'beta' && { password: this.password }) });
    this.heads.set(branch, build);
  }

  /** With `killAt`, the run dies at that change to the mirror's folder, if it makes so many. */
  run(args, killAt) {
    const env = { ...(killAt && killedAt(this.root, 'any', killAt).env) };
    if (this.knownPassword) env.STEAMDL_BRANCH_PASSWORD = this.knownPassword;
    return this.user.run(args, { env });
  }

  mirror(args, killAt) {
    return this.run(['mirror', ...args, '-o', this.root, '--with-keys', '--no-fsync', '--json'], killAt);
  }

  /** A whole run has found the branch at its head. One that was killed may or may not have said so. */
  saw(branch, systems, { killed }) {
    this.heads.get(branch).seenAt = this.step;
    if (killed) return this.perhapsFollowed.add(branch);
    this.followed.set(branch, new Set([...(this.followed.get(branch) ?? []), ...systems]));
    for (const os of systems) this.mirroredAt.set(`${branch} ${os}`, this.step);
  }

  async #install(args) {
    const out = tempFolder();
    const where = ['--from', this.root, '--offline', '-o', out, '--no-record', '--no-fsync', '--json'];
    const result = await this.run(['download', 10, ...args, ...where]);
    assertExit(result, 0);
    return { out, id: result.json.targets[0].build };
  }

  /** Gives the build, whose files must all have come. */
  async installBuild(os, args) {
    const { out, id } = await this.#install(['--os', os, ...args]);
    const build = this.builds.find((one) => one.id === id);
    assertTree(out, Object.assign({}, ...DEPOTS_OF[os].map((depot) => build.depots[depot].files)));
    return build;
  }

  /** The latest is no older than what the last whole run saw. */
  async installLatest(key) {
    const [branch, os] = key.split(' ');
    const build = await this.installBuild(os, ['--branch', branch]);
    assert.equal(build.branch, branch);
    assert.ok(build.seenAt >= this.mirroredAt.get(key), `${key} got build ${build.id}, which is not the latest`);
  }

  /** Without a game, each item is no older than what the last whole run stored. */
  async installItems() {
    if (this.storedItems.size === 0) return;
    const out = tempFolder();
    const where = ['--from', this.root, '--offline', '-o', out, '--no-fsync'];
    assertExit(await this.run(['workshop', ...this.storedItems.keys(), ...where]), 0);
    const tree = readTree(out);
    for (const [item, stored] of this.storedItems) {
      const [, version] = tree[`${item}/v`].match(`^item ${item} version (\\d+)$`);
      assert.ok(version >= stored, `item ${item} came in version ${version}, and ${stored} was stored`);
    }
  }

  async installAllOwed() {
    await this.installItems();
    for (const key of this.mirroredAt.keys()) await this.installLatest(key);
    for (const [manifest, { depot, files }] of this.named)
      assertTree((await this.#install(['--depot', `${depot}:${manifest}`])).out, files);
    if (this.pin?.isMirrored) assert.equal(await this.installBuild('linux', ['--locked']), this.pin.build);
  }

  /** What holds after every step, read from the files by the manual alone. */
  assertSound() {
    if (!this.exists) return;
    wholeBuilds(this.root);
    const held = listedBuilds(this.root).flatMap(({ depots }) => depots.map(({ manifest }) => manifest));
    for (const manifest of this.named.keys()) assert.ok(held.includes(manifest), `named manifest ${manifest} is gone`);
    for (const depot of this.pin?.isMirrored ? DEPOTS_OF.linux : [])
      assert.ok(held.includes(String(this.pin.build.depots[depot].manifest.id)), `pinned depot ${depot} is gone`);
  }
}
