import { constants, existsSync } from 'node:fs';
import { access, copyFile, link, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { asSteamdlError } from '../../../base/errors.js';
import { makeFolders } from '../../../base/files.js';
import { type Run, resultOf } from '../../../tasks/connect.js';
import { download } from '../../../tasks/download.js';
import { inSteamapps } from '../../../tasks/steam-library.js';
import { setAside } from '../set-aside.js';
import type { Session } from './session.js';

// Game servers load steamclient.so, which comes with SteamCMD. Steam also gives it to anyone, in the Steamworks SDK.

const SDK = { app: 1007, depot: 1006 };
/** Where each is in the depot, and where callers look for it. */
const LIBRARIES = { 'steamclient.so': 'linux32/steamclient.so', 'linux64/steamclient.so': 'linux64/steamclient.so' };
const DEADLINE_MS = 10 * 60_000;

async function place(from: string, to: string): Promise<void> {
  const temporary = `${to}.${process.pid}`;
  await makeFolders(dirname(to));
  try {
    await link(from, temporary).catch(() => copyFile(from, temporary));
    await rename(temporary, to);
  } finally {
    await rm(temporary, { force: true });
  }
}

async function fetchLibraries(run: Run, { places, flags }: Session): Promise<void> {
  const { own, hasLauncher } = places;
  const out = inSteamapps(own, 'steamclient');
  const libraries = Object.entries(LIBRARIES).map(([inDepot, inOwn]) => {
    const [from, to] = [join(out, inDepot), join(own, inOwn)];
    return { from, to, isValves: existsSync(to) && !existsSync(from) };
  });
  if (!hasLauncher && libraries.some(({ isValves }) => isValves)) return;
  await makeFolders(own);
  await access(own, constants.W_OK);
  const options = {
    out,
    depot: [SDK.depot],
    include: Object.keys(LIBRARIES).map((path) => `/${path}`),
    os: 'linux',
    exec: 'all' as const,
    rollback: false,
    backup: false,
    wait: 60,
    from: flags.from,
    offline: flags.offline,
  };
  const { changed } = resultOf((await download(run, { apps: [{ app: SDK.app }], options }))[0]);
  for (const { from, to, isValves } of libraries) {
    if (isValves && existsSync(from)) await setAside(to);
    if (changed || !existsSync(to)) await place(from, to);
  }
}

/** Failing to get them fails nothing. */
export async function provideClientLibrary(session: Session): Promise<void> {
  const { places, logon, invocation } = session;
  if (process.platform !== 'linux' || invocation.signal.aborted) return;
  // Images make links inside these folders after a bare `+quit`.
  if (places.hasLauncher)
    await Promise.allSettled(Object.values(LIBRARIES).map((path) => makeFolders(dirname(join(places.own, path)))));
  await logon
    ?.call({ signal: AbortSignal.timeout(DEADLINE_MS) }, (run) => fetchLibraries({ ...run, report() {} }, session))
    .catch((error: unknown) => session.warn(`steamclient.so is left as it is. ${asSteamdlError(error).message}`));
}
