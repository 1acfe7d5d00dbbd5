import { damaged, SteamdlError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import type { HostedFile } from '../content/hosted.js';
import type { Messages } from '../formats/proto/codec.js';
import type { Session } from './cm/session.js';
import { readHostedFile } from './workshop.js';

const PAGE = 500;
/** The last second that a date can show. */
const LATEST_TIME = 253_402_300_799;

/** Games order saves by their time, so a copy keeps the Cloud's. */
function readCloudFile(file: Messages['CloudFile']): HostedFile {
  return { ...readHostedFile(file), modified: Math.min(Number(file.timestamp ?? 0), LATEST_TIME) || undefined };
}

/** The account's own Cloud files for an app. */
export async function listCloudFiles(session: Session, appid: number): Promise<HostedFile[]> {
  if (!(await session.account())) {
    throw new SteamdlError('auth', 'Cloud files belong to an account.', {
      hint: 'Sign in with "steamdl login", or set STEAMDL_TOKEN.',
    });
  }
  const files = new Map<string, HostedFile>();
  for (let startIndex = 0; startIndex <= LIMITS.listedItems; ) {
    const page = await session.call('cloudFiles', { appid, extendedDetails: true, count: PAGE, startIndex });
    const known = files.size;
    for (const file of page.files.map(readCloudFile)) if (!files.has(file.name)) files.set(file.name, file);
    startIndex += page.files.length;
    if (page.files.length === 0 || files.size >= (page.totalFiles ?? 0)) return [...files.values()];
    if (files.size === known && page.files.length > 1) {
      throw damaged(`Steam sent the same page of Cloud files again, after listing ${known} of ${page.totalFiles}.`);
    }
  }
  throw damaged(`The Cloud files are over the limit of ${LIMITS.listedItems}.`);
}
