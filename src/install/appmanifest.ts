import { join } from 'node:path';
import { hasCode } from '../base/errors.js';
import { namesIn, readIfPresent } from '../base/files.js';
import { KeyValues } from '../formats/keyvalues.js';
import { parseTextKeyValues } from '../formats/keyvalues-text.js';
import { decodeUserText } from '../formats/user-text.js';

const STEAMAPPS = 'steamapps';
/** SteamCMD lists this app beside the one that it installed the redistributables for. */
const REDISTRIBUTABLES = 228980;

/** What SteamCMD's own record of an install says. */
export interface AppManifest {
  app: number;
  build: number | undefined;
  branch: string | undefined;
  language: string | undefined;
}

function parseOrEmpty(bytes: Buffer | undefined): KeyValues {
  try {
    return parseTextKeyValues(decodeUserText(bytes ?? Buffer.alloc(0)).text).root();
  } catch (error) {
    if (hasCode(error, 'content')) return new KeyValues();
    throw error;
  }
}

/** The apps that SteamCMD installed in a folder. A damaged file still names its app. */
export async function readAppManifests(root: string): Promise<AppManifest[]> {
  const found: AppManifest[] = [];
  for (const name of await namesIn(join(root, STEAMAPPS))) {
    const app = Number(/^appmanifest_(\d{1,9})\.acf$/i.exec(name)?.[1]);
    if (!app) continue;
    const state = parseOrEmpty(await readIfPresent(join(root, STEAMAPPS, name)));
    const setting = (key: string): string | undefined =>
      state.list('UserConfig').text(key) || state.list('MountedConfig').text(key) || undefined;
    found.push({ app, build: state.count('buildid'), branch: setting('BetaKey'), language: setting('language') });
  }
  return found.length > 1 ? found.filter(({ app }) => app !== REDISTRIBUTABLES) : found;
}
