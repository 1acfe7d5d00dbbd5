import { existsSync } from 'node:fs';
import { isUrl } from '../base/paths.js';
import { checkSeeds } from '../install/prepare/donors.js';
import { parseAddress } from '../mirror/store/s3/address.js';
import { refuseAsCache } from '../run/cache.js';
import type { Run } from '../run/client.js';
import { openSource } from '../run/sources.js';
import type { TargetOptions } from '../targets/options.js';
import { checkOptions } from '../targets/request.js';

/** Refuses options that would fail every download, and contacts nobody. A folder may yet be made or mounted. */
export async function checkForLater(run: Run, options: TargetOptions): Promise<void> {
  const { from, seed = [] } = await checkOptions(options, run.report);
  const absent = [from ?? [], seed].flat().filter((path) => !isUrl(path) && !existsSync(path));
  await checkSeeds(seed.filter((path) => !absent.includes(path)));
  if (run.client.cache) refuseAsCache(run.client.cache.root);
  // Opening a bucket would look for credentials, which are those of whoever downloads.
  if (from && /^s3:/i.test(from)) parseAddress(from);
  else if (!from || !absent.includes(from)) await openSource(run, options);
  for (const path of absent)
    run.report({ type: 'warning', message: `${path} does not exist, and downloads will stop until it does.` });
}
