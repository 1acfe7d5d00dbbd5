import { isAbsolute, resolve } from 'node:path';
import { expandHome } from '../../../base/paths.js';
import { plural, sameName } from '../../../base/text.js';
import { printInfo, requestLicence, updateInfo } from './app-info.js';
import { listApps, setConfig, showStatus, uninstallApp, updateApp } from './apps.js';
import { provideClientLibrary } from './client-library.js';
import { downloadDepot, downloadItem } from './content.js';
import type { Statement } from './grammar.js';
import { logIn, logOut } from './login.js';
import { Exit, Failure, type Session } from './session.js';

type Action = (session: Session, args: string[]) => void | Promise<void>;

const nothing: Action = () => {};

function forceFolder(session: Session, args: string[]): void {
  // Quotes that a shell has left around it are no part of its name.
  const [folder, ...strays] = args.map((word) => word.replace(/^"(.*)"$/, '$1')).filter((word) => word.trim() !== '');
  // Going on would install into another folder than the caller means.
  if (folder === undefined) throw new Failure('ERROR! force_install_dir needs a folder', Exit.general);
  session.ignore(strays.length, 'after the folder');
  session.forcedFolder = resolve(expandHome(folder));
  if (!isAbsolute(folder)) session.print(`force_install_dir: "${session.forcedFolder}"`);
}

async function leave(session: Session): Promise<void> {
  await provideClientLibrary(session);
  await logOut(session);
}

const ACTIONS: Record<string, Action> = {
  login: logIn,
  logon: logIn,
  logout: leave,
  logoff: leave,
  set_steam_guard_code(session, [code]) {
    session.guardCode = code || undefined;
  },
  force_install_dir: forceFolder,
  app_update: updateApp,
  app_set_config: setConfig,
  app_status: showStatus,
  app_uninstall: uninstallApp,
  apps_installed: listApps,
  app_info_print: printInfo,
  app_info_update: updateInfo,
  app_info_request: nothing,
  app_license_request: requestLicence,
  download_depot: downloadDepot,
  workshop_download_item: downloadItem,
  workshop_status: nothing,
  licenses_print: nothing,
  set_spew_level: nothing,
  info: nothing,
  find: (session) => session.print('ConVars:', 'Commands:'),
  help: (session) =>
    session.print('Commands:', ...[...Object.keys(ACTIONS), 'runscript', 'quit'].map((name) => `  ${name}`)),
};

/** They upload or run something. A job that exits 0 without having uploaded would be the worst result. */
const REFUSED = [
  'run_app_build',
  'run_app_build_http',
  'app_build_all_depots',
  'workshop_build_item',
  'workshop_create_legacy_item',
  'drm_wrap',
  'sign_install_script',
  'build_installer',
  'app_run',
  'app_launch',
  'app_install_script',
  'app_backup',
];

/** How many words a command takes. The others judge their own words, or do nothing at all. */
const MOST_WORDS = new Map(
  Object.entries({
    quit: 0,
    exit: 0,
    logout: 0,
    logoff: 0,
    apps_installed: 0,
    runscript: 1,
    set_steam_guard_code: 1,
    app_uninstall: 1,
    app_info_update: 1,
    app_info_request: 1,
    app_license_request: 1,
    app_info_print: 2,
    download_depot: 5,
  }),
);

/** What is left over may be a command that has lost its `+`. */
export function warnOfStrays(session: Session, { name, args }: Statement): void {
  const key = name.toLowerCase();
  const most = key.startsWith('@') ? 1 : MOST_WORDS.get(key);
  const strays = args.slice(most ?? args.length).filter((word) => word.trim() !== '');
  session.ignore(strays.length, `after ${key.startsWith('@') ? 'a variable' : key}`);
}

/** They are not named, as one may be a password. A script's `quit` is often followed by the caller's own. */
export function warnOfLateCommands(session: Session, statements: readonly Statement[]): void {
  const end = statements.findIndex(({ name }) => isQuit(name));
  const late = end < 0 ? [] : statements.slice(end).filter(({ name }) => !isQuit(name));
  if (late.length > 0) session.warn(`Ignored ${plural(late.length, 'command')} after quit.`);
}

export function isQuit(name: string): boolean {
  return /^(quit|exit)$/i.test(name);
}

export function isRefused(name: string): boolean {
  return REFUSED.includes(name.toLowerCase());
}

export function actionFor(name: string): Action | undefined {
  const key = name.toLowerCase();
  if (!key.startsWith('@')) return Object.hasOwn(ACTIONS, key) ? ACTIONS[key] : undefined;
  return ({ variables }, [value = '']) => void (value.trim() === '' || variables.set(key.slice(1), value.trim()));
}

export function isKnown(name: string): boolean {
  return actionFor(name) !== undefined || isQuit(name) || isRefused(name) || sameName(name, 'runscript');
}
