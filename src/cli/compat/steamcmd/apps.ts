import { definedOnly } from '../../../base/collections.js';
import type { ErrorCode } from '../../../base/errors.js';
import { reasonOf, type SteamdlError } from '../../../base/errors.js';
import { sameName } from '../../../base/text.js';
import type { TargetOptions } from '../../../targets/options.js';
import { type Run, resultOf, withEnvironment } from '../../../tasks/connect.js';
import { download } from '../../../tasks/download.js';
import { duplicateInLibrary, folderInLibrary, heldApp, heldApps, noteMod } from '../../../tasks/steam-library.js';
import { uninstall } from '../../../tasks/uninstall.js';
import { askAbout, sheetOf } from './app-info.js';
import { parseUpdate, plainWords } from './grammar.js';
import { noteFolder } from './known-folders.js';
import { accountId } from './login.js';
import { withProgress } from './progress.js';
import { Exit, idOf, orFail, type Session } from './session.js';
import { declines } from './staying.js';

const NO_APP = 'ERROR! Failed to install app (Missing configuration)';

function updateFailure(app: number, branch: string | undefined, error: SteamdlError): string {
  const reason = reasonOf(error);
  if (reason === 'no-branch') return `ERROR! Failed to set beta '${branch}'`;
  if (reason === 'branch-password') return `ERROR! Password check for AppId ${app} returned error Failure.`;
  const refusals: Partial<Record<ErrorCode, string>> = {
    'no-access': 'No subscription',
    'not-found': 'Missing configuration',
    usage: 'Missing configuration',
  };
  if (refusals[error.code]) return `ERROR! Failed to install app '${app}' (${refusals[error.code]})`;
  const states: Partial<Record<ErrorCode, string>> = { disk: reason === 'disk-full' ? '202' : '606', content: '6A6' };
  return `Error! App '${app}' state is 0x${states[error.code] ?? '602'} after update job.`;
}

/** The forced folder, or else the app's in the library: where it is already, or where Steam says that it belongs. */
async function folderOfApp(session: Session, app: number, ask?: () => Promise<string>): Promise<string> {
  if (session.forcedFolder) return session.forcedFolder;
  const listed = (await heldApps(session.root)).find((one) => one.app === app);
  return folderInLibrary(session.root, app, listed?.installDir || (await ask?.()));
}

export async function updateApp(session: Session, args: string[]): Promise<void> {
  const asked = parseUpdate(args);
  session.ignore(asked.strays, 'in app_update');
  for (const [flag, value] of asked.overruled ?? []) {
    const lost = value === undefined ? 'an earlier value' : `"${value}"`;
    session.warn(`${flag} is given more than once. The last one is used, and ${lost} is ignored.`);
  }
  const app = idOf(asked.app, Exit.update, NO_APP);
  const logon = session.requireLogon(Exit.update);
  let { branch } = asked;
  if (asked.branchPassword) session.branchPasswords.set(app, asked.branchPassword);
  else if (branch) session.branchPasswords.delete(app);
  const setting = session.mods.get(app);
  if (setting) setting.isUsed = true;
  const update = async (run: Run): Promise<boolean> => {
    const out = await folderOfApp(session, app, async () => (await sheetOf(session, run, app)).installDir);
    const held = await heldApp(session.root, out, app);
    const mod = setting?.mod ?? held?.mod;
    branch ??= held?.branch;
    const options = withEnvironment<TargetOptions>(
      definedOnly({
        exec: 'all',
        ...session.flags,
        out,
        branch,
        branchPassword: session.branchPasswords.get(app),
        language: asked.language ?? held?.language,
        mod: mod ? [mod] : undefined,
        os: session.variables.get('ssteamcmdforceplatformtype')?.toLowerCase(),
        arch: session.variables.get('ssteamcmdforceplatformbitness'),
        verify: asked.validate || session.flags.verify,
        appmanifest: true,
        inLibrary: !session.forcedFolder,
      } as const satisfies TargetOptions),
    );
    const { changed, build } = resultOf((await download(run, { apps: [{ app }], options }))[0]);
    const duplicate = session.forcedFolder ? undefined : duplicateInLibrary(session.root, out);
    if (duplicate)
      session.warn(`App ${app} is also in ${duplicate}, which is not updated. To update that one, move ${out} away.`);
    // The launcher's folder need not be writable.
    if (session.forcedFolder) await noteFolder(session.places, app, out).catch(() => {});
    // Another app in the folder may have brought all its files already.
    return changed || build !== held?.build;
  };
  const work = withProgress(session, (onEvent) => logon.call({ onEvent }, update));
  const changed = await orFail(work, Exit.update, (error) => updateFailure(app, branch, error));
  session.print(`Success! App '${app}' ${changed || asked.validate ? 'fully installed' : 'already up to date'}.`);
}

export async function setConfig(session: Session, args: string[]): Promise<void> {
  const [id, key = '', mod, ...strays] = plainWords(args);
  const app = idOf(id, Exit.general, 'ERROR! app_set_config needs an app');
  session.ignore(strays.length, 'after app_set_config');
  if (!sameName(key, 'mod')) session.warn('app_set_config is ignored: only "mod" is a setting here.');
  else if (mod) session.mods.set(app, { mod, root: session.root, isUsed: false });
}

/** A mod that was set after its app's update, or with none, is for a later run. */
export async function keepUnusedMods({ mods }: Session): Promise<void> {
  for (const [app, { mod, root, isUsed }] of mods) if (!isUsed) await noteMod(root, app, mod);
}

export async function uninstallApp(session: Session, args: string[]): Promise<void> {
  const app = idOf(
    plainWords(args).find((word) => !word.startsWith('-')),
    Exit.update,
    'ERROR! app_uninstall needs an app',
  );
  const dir = await folderOfApp(session, app);
  if ((await heldApp(session.root, dir, app))?.build !== undefined)
    await orFail(
      session.offline((run) => uninstall(run, dir, app)),
      Exit.update,
      () => `ERROR! Failed to uninstall app '${app}'`,
    );
  session.print(`App '${app}' is uninstalled.`);
}

export async function listApps(session: Session): Promise<void> {
  for (const { app, name } of await heldApps(session.root))
    session.print(`AppID ${app} : "${name}" : ${await folderOfApp(session, app)} `);
}

export async function showStatus(session: Session, args: string[]): Promise<void> {
  const [id, ...strays] = plainWords(args);
  const app = idOf(id, Exit.general, 'ERROR! app_status needs an app');
  session.ignore(strays.length, 'after app_status');
  const sheet = session.logon && (await askAbout(session, app));
  const dir = await folderOfApp(session, app, async () => sheet?.installDir ?? '');
  const held = await heldApp(session.root, dir, app);
  const latest = sheet?.branches.find(({ name }) => sameName(name, held?.branch ?? 'public'));
  const isBehind =
    held && latest?.build !== undefined && latest.build !== held.build && !declines(session, held, latest);
  const state = held?.build === undefined ? 'Uninstalled,' : `Fully Installed,${isBehind ? 'Update Required,' : ''}`;
  session.print(
    `AppID ${app} (${sheet?.name ?? held?.name ?? ''}):`,
    ' - release state: released (Subscribed,Permanent,)',
    ` - owner account: ${accountId(session.logon?.steamId)}`,
    ` - install state: ${state}`,
    ` - install dir: "${dir}"`,
    ' - mounted depots:',
    ...(held?.depots ?? []).map(
      ({ id, size, manifest }) => `   ${id} : ${(size / 1e6).toFixed(2)} MB (manifest ${manifest})`,
    ),
    ` - size on disk: ${held?.size ?? 0} bytes, BuildID ${held?.build ?? 0}`,
    ' - update state:  ( No Error )',
  );
}
