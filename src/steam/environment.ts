import { devNull } from 'node:os';
import { join, resolve } from 'node:path';
import { usageError } from '../base/errors.js';
import { homeFolder } from '../base/host.js';
import { sha1 } from '../formats/hashes.js';

/** Which Steam this run talks to, and where it keeps what it remembers of that Steam. */
export interface Environment {
  apiUrl: string;
  storeUrl: string;
  /** A stand-in for Steam: nothing may fall back to Valve's hosts. */
  standIn: boolean;
  cmKey?: string;
  cacheFolder: string;
  settingsFolder: string;
}

/** How long a run goes on with nothing arriving, if the user has said. */
export function readRetryMs({ STEAMDL_PATIENCE: seconds }: NodeJS.ProcessEnv): number | undefined {
  if (!seconds) return undefined;
  if (Number(seconds) > 0 && Number.isFinite(Number(seconds))) return 1000 * Number(seconds);
  throw usageError('STEAMDL_PATIENCE must be a number of seconds, above 0.');
}

/** Each system's own places. With no home they lie under the null device, where nothing is found or can be made. */
function usualFolders(env: NodeJS.ProcessEnv): { cache: string; config: string } {
  const under = (chosen: string | undefined, usual: string): string =>
    join(chosen || join(homeFolder() ?? devNull, usual), 'steamdl');
  if (process.platform === 'darwin') {
    return { cache: under(undefined, 'Library/Caches'), config: under(undefined, 'Library/Preferences') };
  }
  if (process.platform === 'win32') {
    return {
      cache: join(under(env.LOCALAPPDATA, 'AppData/Local'), 'Cache'),
      config: join(under(env.APPDATA, 'AppData/Roaming'), 'Config'),
    };
  }
  return { cache: under(env.XDG_CACHE_HOME, '.cache'), config: under(env.XDG_CONFIG_HOME, '.config') };
}

export function readEnvironment(env: NodeJS.ProcessEnv): Environment {
  const home = env.STEAMDL_HOME ? resolve(env.STEAMDL_HOME) : undefined;
  const { cache, config } = home ? { cache: join(home, 'cache'), config: home } : usualFolders(env);
  if (!env.STEAMDL_API_URL) {
    const urls = { apiUrl: 'https://api.steampowered.com', storeUrl: 'https://store.steampowered.com' };
    return { ...urls, standIn: false, cacheFolder: cache, settingsFolder: config };
  }
  const url = URL.parse(env.STEAMDL_API_URL);
  if (!url || !/^https?:$/.test(url.protocol)) throw usageError('STEAMDL_API_URL is not an HTTP or HTTPS URL.');
  const apiUrl = url.origin + url.pathname.replace(/\/+$/, '');
  const apart = `api-${sha1(apiUrl).slice(0, 12)}`;
  return {
    apiUrl,
    storeUrl: apiUrl,
    standIn: true,
    cmKey: env.STEAMDL_CM_KEY || undefined,
    cacheFolder: join(cache, apart),
    settingsFolder: join(config, apart),
  };
}
