// The things that a walk installs: two apps that share a folder, and a Workshop item inside it.
import { hash } from 'node:crypto';
import fc from 'fast-check';
import { entriesOf, FIRST_LAYOUT } from './builds.js';
import { NOT_INSTALLED } from './states.js';

export const SERVER = 'server';
export const MODS = `${SERVER}/mods`;
const [GAME, TOOL, ITEM] = [10, 20, 77];

export const targetName = fc.constantFrom('game', 'game', 'game', 'game', 'game', 'tool', 'item');

class Target {
  builds = [];
  /** Every state that it may be in. A kill leaves several, until the disk tells them apart. */
  states = [NOT_INSTALLED];
  /** A run was killed while it may have been patching large files. */
  halfPatched = false;

  constructor(fields) {
    Object.assign(this, fields);
  }

  publish(layout) {
    const build = { id: this.builds.length + 1, layout, entries: entriesOf(this.name, layout) };
    this.builds.push(build);
    this.offer(build);
  }

  /** Points the branch at a build, new or old. */
  offer(build) {
    this.head = build;
    this.upload(build);
  }
}

const declared = (entries) => Object.fromEntries(entries.map((entry) => [entry.path, entry.declared]));

function appTarget(name, app) {
  const depots = app.depots.map(({ id }) => id);
  const upload = ({ id, entries }) => {
    const files = depots.map((depot, index) => [depot, declared(entries.filter((entry) => entry.depot === index))]);
    // A depot that has not changed keeps its manifest's id.
    const manifests = files.map(([depot], index) => [depot, manifestId(entries, index)]);
    app.publish({ build: id, depots: Object.fromEntries(files), manifests: Object.fromEntries(manifests) });
  };
  return new Target({ name, app: app.id, depots, root: SERVER, upload, command: ['update', app.id, '-o', SERVER] });
}

function manifestId(entries, depot) {
  const listed = entries.filter((entry) => entry.depot === depot).map(({ path, content }) => [path, content]);
  return String(Number.parseInt(hash('sha1', JSON.stringify(listed)).slice(0, 12), 16));
}

function itemTarget(steam) {
  const upload = ({ entries }) => steam.addWorkshopItem({ id: ITEM, app: GAME, files: declared(entries) });
  return new Target({ name: 'item', root: `${MODS}/${ITEM}`, upload, command: ['workshop', ITEM, '-o', MODS] });
}

/** Declares the apps, and gives a function that starts all targets again from their first builds. */
export function declareTargets(steam) {
  const [game, tool] = [GAME, TOOL].map((id) =>
    steam.addApp({ id, workshopDepot: id, depots: [1, 2].map((offset) => ({ id: id + offset, files: {} })) }),
  );
  return () => {
    const targets = { game: appTarget('game', game), tool: appTarget('tool', tool), item: itemTarget(steam) };
    targets.game.publish(FIRST_LAYOUT);
    targets.tool.publish({ 'server.cfg': FIRST_LAYOUT['server.cfg'] });
    targets.item.publish(FIRST_LAYOUT);
    return targets;
  };
}
