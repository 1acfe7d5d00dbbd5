import { posix } from 'node:path';
import { parentOf } from '../paths.js';
import type { Layout, Wanted } from './layout.js';

const MOST_HOPS = 40;
/** Links to folders that hold links to folders would multiply without end. */
const MOST_COPIES = 100_000;

/** What a link comes to within the layout, through any links on the way. */
function destinationOf(layout: Layout, link: Wanted): Wanted | undefined {
  let names = link.path.split('/');
  for (let depth = 1, hops = 0; depth <= names.length && hops < MOST_HOPS; depth++) {
    const step = layout.get(names.slice(0, depth).join('/'));
    if (step?.linkTarget === undefined && (!step || depth === names.length)) return step;
    if (step?.linkTarget === undefined) continue;
    if (step.linkTarget.startsWith('/')) return undefined;
    names = posix
      .join(parentOf(step.path), step.linkTarget, ...names.slice(depth))
      .replace(/\/$/, '')
      .split('/');
    [depth, hops] = [0, hops + 1];
  }
  return undefined;
}

/** For a disk that has no links: a copy of its destination takes the place of each. `omitted` have none. */
export function copyLinks(given: Layout, links: readonly Wanted[]): { layout: Layout; omitted: string[] } {
  const layout = new Map(given);
  const destinations = links.map((link) => ({ link, to: destinationOf(layout, link) }));
  const omitted: string[] = [];
  for (const { link } of destinations) layout.delete(link.path);
  for (const { link, to } of destinations) if (to?.type === 'file') layout.set(link.path, to.copyAt(link.path));
  const originals = [...layout.values()];
  for (const { link, to } of destinations.filter(({ to }) => to?.type !== 'file')) {
    if (!to || link.path.startsWith(`${to.path}/`) || layout.size > originals.length + MOST_COPIES) {
      omitted.push(link.path);
      continue;
    }
    for (const file of originals.filter(({ path }) => path === to.path || path.startsWith(`${to.path}/`))) {
      const path = link.path + file.path.slice(to.path.length);
      layout.set(path, file.copyAt(path));
    }
  }
  return { layout, omitted };
}
