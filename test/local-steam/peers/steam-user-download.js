// Downloads an app's public branch with the unmodified steam-user package.
// Usage: steam-user-download.js <proxy URL> <app> <folder> [files at once]
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import pLimit from 'p-limit';
import SteamUser from 'steam-user';

const [httpProxy, appArgument, out, filesAtOnce = '4'] = process.argv.slice(2);
const app = Number(appArgument);
// Without a data folder it would ask for the depot key before every chunk.
const dataDirectory = join(process.env.STEAMDL_HOME, 'steam-user');
const user = new SteamUser({ httpProxy, dataDirectory, protocol: SteamUser.EConnectionProtocol.WebSocket });

async function download(depot, file) {
  const path = join(out, file.filename.replaceAll('\\', '/'));
  if (file.flags & SteamUser.EDepotFileFlag.Directory) return mkdir(path, { recursive: true });
  await mkdir(dirname(path), { recursive: true });
  return file.chunks.length === 0 ? writeFile(path, '') : user.downloadFile(app, depot, file, path);
}

user.logOn({ anonymous: true });
await once(user, 'loggedOn');
const { apps } = await user.getProductInfo([app], [], true);
for (const [depot, { manifests }] of Object.entries(apps[app].appinfo.depots)) {
  if (!manifests?.public) continue;
  const { manifest } = await user.getManifest(app, Number(depot), manifests.public.gid, 'public');
  await pLimit(Number(filesAtOnce)).map(manifest.files, (file) => download(Number(depot), file));
}
user.logOff();
await once(user, 'disconnected');
// Its time-outs and caches would keep the process alive.
process.exit(0);
