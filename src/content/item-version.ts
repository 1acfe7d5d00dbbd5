import * as v from 'valibot';
import { byteCount, id32, id64 } from '../base/stored.js';
import { depotRef } from './catalog.js';
import { type Collection, type Item, originOf } from './items.js';

/** An item or a collection as it was at one time. */
export type ItemVersion = Item | Collection;

const head = { id: id64, title: v.string(), app: id32 };
const hostedFile = v.object({ name: v.string(), item: v.optional(id64), size: byteCount, revision: v.string() });

/** As lock files and mirrors store it. Parsing drops a hosted file's URL, which may grant access. */
export const itemVersion: v.GenericSchema<unknown, ItemVersion> = v.union([
  v.object({ ...head, children: v.array(id64) }),
  v.object({ ...head, updated: v.optional(id32), requires: v.array(id64), content: v.union([depotRef, hostedFile]) }),
]);

/** Equal for the same content of the same item, whatever its title. Mirrors store its hash. */
export function versionIdentity(version: ItemVersion): string {
  return JSON.stringify([version.id, 'children' in version ? version.children : originOf(version)]);
}

/** Nothing for a collection. */
export function contentOf(version: ItemVersion): Item['content'] | undefined {
  return 'content' in version ? version.content : undefined;
}
