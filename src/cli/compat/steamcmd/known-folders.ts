// A manager asks for an app's info without naming its folder, so a launcher keeps track of which that may be.

import { hash } from 'node:crypto';
import { realpath, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { namesIn, readIfPresent, writeWhole } from '../../../base/files.js';
import { inSteamapps } from '../../../tasks/steam-library.js';
import type { Places } from './places.js';

const serverFile = (own: string): string => join(own, 'steamcmd.server');
/** It has a file for each folder, so that runs need not take turns. */
const notesOf = (own: string, app: number): string => inSteamapps(own, 'folders', String(app));

async function pathIn(file: string): Promise<string | undefined> {
  return (await readIfPresent(file))?.toString().replace(/\r?\n$/, '') || undefined;
}

/** For `shim --server`. Gives the folder that was named before. */
export async function nameServer(own: string, server: string | undefined): Promise<string | undefined> {
  const earlier = await pathIn(serverFile(own));
  await (server ? writeWhole(serverFile(own), `${server}\n`) : rm(serverFile(own), { force: true }));
  return earlier;
}

export async function namedServer({ own, hasLauncher }: Places): Promise<string | undefined> {
  return hasLauncher ? pathIn(serverFile(own)) : undefined;
}

export async function noteFolder({ own, hasLauncher }: Places, app: number, dir: string): Promise<void> {
  if (!hasLauncher) return;
  const path = await realpath(dir);
  const file = join(notesOf(own, app), hash('sha1', path));
  if ((await pathIn(file)) !== path) await writeWhole(file, `${path}\n`);
}

/** The forced folders in which this launcher has updated the app. Some may be gone. */
export async function notedFolders({ own, hasLauncher }: Places, app: number): Promise<string[]> {
  const notes = notesOf(own, app);
  const names = hasLauncher ? await namesIn(notes) : [];
  return (await Promise.all(names.map((name) => pathIn(join(notes, name))))).flatMap((path) => path ?? []);
}
