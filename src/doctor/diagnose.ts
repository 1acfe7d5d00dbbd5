import type { Cache } from '../cache/cache.js';
import type { SteamSource } from '../steam/source.js';
import type { Steam } from '../steam/steam.js';
import type { WorkerPool } from '../transfer/worker-pool.js';
import { checkCache } from './cache.js';
import { Checklist, type Finding, type Step } from './checklist.js';
import { checkContent, type Subject } from './content.js';
import { checkDecoders } from './decoders.js';
import { checkDisk } from './disk.js';
import { checkLanCache } from './lancache.js';
import { checkNetwork, type NetworkOptions } from './network.js';
import type { Scrubber } from './scrubber.js';

export interface DiagnosisInput {
  steam: Steam;
  logons: SteamSource;
  workers: WorkerPool;
  network: NetworkOptions;
  /** Fails if the credentials could not be read, which is a fault of the logon alone. */
  credentials: Promise<unknown>;
  subject: Subject;
  folder: string;
  lancache?: string | boolean;
  /** `out` is the folder, if the user named one. */
  caching?: { cache: Cache; out: string | undefined };
}

async function logOn({ steam: { session }, credentials }: DiagnosisInput, scrubber: Scrubber): Promise<Finding> {
  await credentials;
  const account = await session.account();
  scrubber.hide('account', account?.name, account?.steamId);
  scrubber.hide('token', account?.refreshToken);
  await session.logOn();
  return { detail: account ? 'with an account' : 'anonymous' };
}

/** Every step, in the order of a download, and safe to paste. */
export async function diagnose(input: DiagnosisInput, scrubber: Scrubber): Promise<Step[]> {
  const { steam, workers, network, subject, folder, caching } = input;
  const checklist = new Checklist(steam.link.signal, (error) => steam.advised(error));
  const reached = await checkNetwork(checklist, steam.link, network);
  const loggedOn = await checklist.step('logon', reached ? () => logOn(input, scrubber) : undefined);
  const { buildBytes, sample } = await checkContent(checklist, loggedOn && input.logons, subject, scrubber);
  if (input.lancache) await checkLanCache(checklist, steam.link, input.lancache, sample);
  await checkDecoders(checklist, workers);
  await checklist.step('disk', () => checkDisk(folder, buildBytes ?? 0, scrubber, caching?.cache));
  if (caching) await checklist.step('cache', () => checkCache(caching.cache, caching.out, scrubber));
  return checklist.steps.map((step) => ({
    ...step,
    detail: step.detail && scrubber.text(step.detail),
    error: step.error && scrubber.error(step.error),
  }));
}
