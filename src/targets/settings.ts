import { existsSync } from 'node:fs';
import { usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { wasInstalled } from '../install/record/installed-file.js';
import { CONFIG_FILE, oppositeOf, RUN_KEYS, TARGET_KEYS } from './config-keys.js';
import type { Settings } from './config-text.js';
import { type AccountOptions, COMMANDS, type ConnectionOptions, type TargetOptions } from './options.js';
import { readUserText } from './user-file.js';

/** An app as the user named it, with the options that are its own. */
export interface AppEntry extends TargetOptions {
  app: number | string;
}

/** Apps to work on, and options that override each one's own. With no apps, those that the folder `out` holds. */
export interface Order {
  apps: AppEntry[];
  options: TargetOptions;
}

export type RunOptions = ConnectionOptions & AccountOptions;

function asOptions(settings: Settings): Settings {
  const options: Settings = {};
  for (const [name, { repeatable, negated, parse }] of Object.entries(TARGET_KEYS)) {
    const value = negated && oppositeOf(name) in settings ? !settings[oppositeOf(name)] : settings[name];
    if (value !== undefined) options[name] = repeatable ? [value].flat() : (parse?.(String(value)) ?? value);
  }
  return options;
}

/** For a file that may have been downloaded, as nothing that was is ever run. */
function withoutCommands(apps: Settings[], report: Report): Settings[] {
  const keys = Object.keys(COMMANDS);
  if (!apps.some((app) => keys.some((key) => key in app))) return apps;
  const message = `The commands in ${CONFIG_FILE} are not run, because a damaged record cannot tell whether that file was downloaded. Give your commands as flags.`;
  report({ type: 'warning', message });
  return apps.map((app) => Object.fromEntries(Object.entries(app).filter(([key]) => !keys.includes(key))));
}

export async function readConfig(report: Report): Promise<{ run: RunOptions; apps: AppEntry[] }> {
  // Loaded here, as most runs have no file.
  const { parseConfig } = await import('./config-text.js');
  const config = parseConfig(await readUserText('settings', CONFIG_FILE, report));
  const installed = await wasInstalled(CONFIG_FILE);
  // Besides commands, it could name any folder to write to, or delete the record that gives it away.
  if (installed === 'yes') {
    report({ type: 'warning', message: `${CONFIG_FILE} is not used, because it was downloaded with a game or a mod.` });
    return { run: {}, apps: [] };
  }
  const targets = config.targets.map(asOptions);
  const apps = installed === 'no' ? targets : withoutCommands(targets, report);
  const run: Settings = {};
  for (const settings of [asOptions(config), ...apps]) {
    for (const key of Object.keys(RUN_KEYS).filter((one) => one in settings)) {
      if (key in run && run[key] !== settings[key]) {
        const message = `${CONFIG_FILE}: "${key}" has two values, but it applies to the whole run.`;
        throw usageError(message, 'Give it once, beside "targets".');
      }
      run[key] = settings[key];
    }
  }
  return { run, apps: apps as unknown as AppEntry[] };
}

export function overConfig(flags: RunOptions, { username, anonymous, proxy, cache, ...rest }: RunOptions): RunOptions {
  const isSet = (...names: string[]): boolean => names.some((name) => process.env[name]);
  const hasAccount = flags.username || flags.anonymous || isSet('STEAMDL_TOKEN', 'STEAMDL_USERNAME');
  const hasProxy = isSet('HTTPS_PROXY', 'HTTP_PROXY', 'ALL_PROXY', 'https_proxy', 'http_proxy', 'all_proxy');
  const unset = { ...(hasProxy ? {} : { proxy }), ...(isSet('STEAMDL_CACHE') ? {} : { cache }) };
  return { ...rest, ...(hasAccount ? {} : { username, anonymous }), ...unset, ...flags };
}

export function withEnvironment<Flags extends TargetOptions>(flags: Flags): Flags {
  const { STEAMDL_BRANCH_PASSWORD: branchPassword } = process.env;
  return { ...(branchPassword && { branchPassword }), ...flags };
}

/** The apps on the command line, or else in STEAMDL_APP. */
export function namedApps(args: string[]): string[] {
  return args.length > 0 ? args : [process.env.STEAMDL_APP ?? ''].filter(Boolean);
}

/**
 * Flags beat the environment, which beats steamdl.json. That is read only if no app is named.
 * `ignored` are its keys that are meant for other commands.
 */
export async function readSettings(
  args: string[],
  flags: RunOptions & TargetOptions,
  report: Report,
  ignored: (keyof TargetOptions)[] = [],
): Promise<{ run: RunOptions; order: Order }> {
  const named = namedApps(args).map((app) => ({ app }));
  const config = named.length === 0 && existsSync(CONFIG_FILE) ? await readConfig(report) : undefined;
  for (const app of config?.apps ?? []) for (const key of ignored) delete app[key];
  const order = { apps: config?.apps ?? named, options: withEnvironment(flags) };
  return { run: overConfig(flags, config?.run ?? {}), order };
}
