import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { batches } from '../../../base/collections.js';
import { asSteamdlError } from '../../../base/errors.js';
import { claim } from '../../../tasks/claim.js';
import type { Run } from '../../../tasks/connect.js';
import type { ProductSheet } from '../../../tasks/product.js';
import { mirroredProduct, product } from '../../../tasks/product.js';
import { Exit, idOf, orFail, type Session } from './session.js';
import { stayingBuilds } from './staying.js';

/** Callers compare these builds with the folder's, so they must be the ones that app_update would install. */
export function sheetOf(
  { flags: { from, offline }, variables }: Session,
  run: Run,
  app: number,
): Promise<ProductSheet> {
  const os = variables.get('ssteamcmdforceplatformtype')?.toLowerCase();
  return from === undefined ? product(run, app) : mirroredProduct(run, app, { from, offline, os });
}

export function askAbout(session: Session, app: number): Promise<ProductSheet> {
  const asking = session.requireLogon(Exit.general).call({}, (run) => sheetOf(session, run, app));
  return orFail(asking, Exit.general, () => `ERROR! No app info for AppID ${app} found.`);
}

/** As C's ctime gives it. */
function ctime(seconds: number): string {
  const date = new Date(seconds * 1000);
  const [weekday, month] = date.toDateString().split(' ');
  return `${weekday} ${month} ${String(date.getDate()).padStart(2)} ${date.toTimeString().slice(0, 8)} ${date.getFullYear()}`;
}

export async function printInfo(session: Session, [id]: string[]): Promise<void> {
  const app = idOf(id, Exit.general, 'ERROR! app_info_print needs an app');
  const sheet = await askAbout(session, app);
  const { changeNumber, branches } = sheet;
  const text = sheet.text(await stayingBuilds(session, app, sheet));
  const changed = branches.reduce((latest, { updated = 0 }) => Math.max(latest, updated), 0) || Date.now() / 1000;
  session.print(`AppID : ${app}, change number : ${changeNumber}/${changeNumber}, last change : ${ctime(changed)}`);
  for (const lines of batches(text.trimEnd().split('\n'), 1000)) session.print(...lines);
}

/** Info is always fresh, so there is no cache. Some callers wait for its file all the same. */
export async function updateInfo({ places }: Session): Promise<void> {
  const folder = join(places.data, 'appcache');
  await mkdir(folder, { recursive: true })
    .then(() => writeFile(join(folder, 'appinfo.vdf'), '', { flag: 'wx' }))
    .catch(() => {});
}

/** A refusal fails nothing: callers also ask for apps that need no licence. */
export async function requestLicence(session: Session, [id]: string[]): Promise<void> {
  const app = idOf(id, Exit.general, 'ERROR! app_license_request needs an app');
  if (session.flags.offline) return session.warn('app_license_request is ignored, as the launcher gives --offline.');
  try {
    if (await session.logon?.call({}, (run) => claim(run, app))) session.print(`AppID ${app} OK`);
  } catch (error) {
    session.warn(asSteamdlError(error).message);
  }
}
