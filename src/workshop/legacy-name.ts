// SteamCMD names a hosted file by its UGC handle, and its callers look for that name.

import { type Item, isHosted } from '../content/items.js';

export function isLegacyName(name: string): boolean {
  return /^\d+_legacy\.bin$/.test(name);
}

export function withLegacyName<T extends Item>(item: T): T {
  if (!isHosted(item.content)) return item;
  // A revision begins with the handle.
  const [handle] = item.content.revision.split('-');
  return { ...item, content: { ...item.content, name: `${handle}_legacy.bin` } };
}
