import { dirname, resolve } from 'node:path';
import type { ErrorCode } from '../../../base/errors.js';
import { type SteamdlError, usageError } from '../../../base/errors.js';
import { KEEPING_BUILDS } from '../../../targets/options.js';
import { type Run, resultOf } from '../../../tasks/connect.js';
import { download } from '../../../tasks/download.js';
import { placeAsSteamCmd } from '../../../tasks/items.js';
import { manifest } from '../../../tasks/manifest.js';
import { inSteamapps, noteWorkshopItem } from '../../../tasks/steam-library.js';
import { FOR_APPS_ONLY } from '../launcher-flags.js';
import { plainWords } from './grammar.js';
import { depotFolder } from './places.js';
import { Exit, Failure, idOf, orFail, type Session } from './session.js';

const REASONS: Partial<Record<ErrorCode, string>> = { 'not-found': 'File Not Found', 'no-access': 'Access Denied' };

/** Depots and items keep no rollback data here. */
const UNFIT = { ...FOR_APPS_ONLY, keepBuilds: KEEPING_BUILDS.keepBuilds };

export async function downloadDepot(
  session: Session,
  [appId, depotId, wanted, _delta, folder]: string[],
): Promise<void> {
  const usage = 'Depot download failed : it needs an app and a depot (Invalid Parameter)';
  const [app, depot] = [idOf(appId, Exit.update, usage), idOf(depotId, Exit.update, usage)];
  const out = folder ? resolve(folder) : depotFolder(session.places, app, depot);
  const fetchDepot = async (run: Run): Promise<string> => {
    const flags = session.flagsFor('download_depot', UNFIT);
    const listing = await manifest(run, app, depot, {
      from: flags.from,
      offline: flags.offline,
      manifest: /^0*$/.test(wanted ?? '') ? undefined : wanted,
    });
    const count = listing.files.filter(({ type }) => type !== 'directory').length;
    session.print(`Downloading depot ${depot} (${count} files, ${Math.round(listing.size / 1e6)} MB) ...`);
    // Callers copy this folder over a game's, so it is to hold as little of ours as it can.
    const options = { exec: 'all' as const, ...flags, out, depot: [`${depot}:${listing.manifest}`], rollback: false };
    resultOf((await download(run, { apps: [{ app }], options }))[0]);
    return listing.manifest;
  };
  const word = ({ code }: SteamdlError): string =>
    `Depot download failed : ${code === 'no-access' ? 'missing license for depot (No subscription)' : `depot ${depot} is not to be had (${REASONS[code] ?? 'Failure'})`}`;
  const fetched = await orFail(session.requireLogon(Exit.update).call({}, fetchDepot), Exit.update, word);
  session.print(`Depot download complete : "${out}" (manifest ${fetched})`);
}

export async function downloadItem(session: Session, args: string[]): Promise<void> {
  const [appId, item = '', ...rest] = plainWords(args);
  const usage = 'ERROR! Download item failed (Failure).';
  const app = idOf(appId, Exit.item, usage);
  if (!/^\d{1,20}$/.test(item))
    throw new Failure(usage, Exit.item, usageError("The item's id is missing, or is not a number."));
  const strays = rest.filter((word) => !/^-?validate$/i.test(word));
  session.ignore(strays.length, 'after workshop_download_item');
  const logon = session.requireLogon(Exit.item);
  session.print(`Downloading item ${item} ...`);
  const { root } = session;
  const options = {
    exec: 'all' as const,
    ...session.flagsFor('Workshop items', UNFIT),
    out: dirname(inSteamapps(root, 'workshop', 'content', String(app), item)),
    verify: strays.length < rest.length || session.flags.verify,
    // Rollback data would travel with a copy of the folder, and a rollback of the game would then take it too.
    rollback: false,
  };
  const fetchItem = async (run: Run): Promise<void> => {
    // A collection has several.
    for (const outcome of await placeAsSteamCmd(run, item, options)) {
      const { item, manifest, updated, bytes, out } = resultOf(outcome);
      await noteWorkshopItem(
        root,
        app,
        { item, manifest, size: bytes.total, updated: updated ? Date.parse(updated) / 1000 : 0 },
        run.signal,
      );
      session.print(`Success. Downloaded item ${item} to "${resolve(out)}" (${bytes.total} bytes) `);
    }
  };
  await orFail(logon.call({}, fetchItem), Exit.item, ({ code }) =>
    code === 'network'
      ? `ERROR! Timeout downloading item ${item}`
      : `ERROR! Download item ${item} failed (${REASONS[code] ?? 'Failure'}).`,
  );
}
