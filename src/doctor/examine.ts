import type { SteamSource } from '../steam/source.js';
import type { Steam } from '../steam/steam.js';
import type { Workers } from '../transfer/workers.js';
import { Checkup, type Finding, type Step } from './checkup.js';
import { checkContent, type Subject } from './content.js';
import { checkDecoders } from './decoders.js';
import { checkDisk } from './disk.js';
import { checkNetwork, type NetworkOptions } from './network.js';
import type { Scrubber } from './scrubber.js';

export interface Examination {
  steam: Steam;
  logons: SteamSource;
  workers: Workers;
  network: NetworkOptions;
  /** Fails if the credentials could not be read, which is a fault of the logon alone. */
  credentials: Promise<unknown>;
  subject: Subject;
  folder: string;
}

async function logOn({ steam: { session }, credentials }: Examination, scrubber: Scrubber): Promise<Finding> {
  await credentials;
  const account = await session.account();
  scrubber.hide('account', account?.name, account?.steamId);
  scrubber.hide('token', account?.refreshToken);
  await session.logOn();
  return { detail: account ? 'with an account' : 'anonymous' };
}

/** Every step, in the order of a download, and safe to paste. */
export async function examine(examination: Examination, scrubber: Scrubber): Promise<Step[]> {
  const { steam, workers, network, subject, folder } = examination;
  const checkup = new Checkup(steam.link.signal, (error) => steam.advised(error));
  const reached = await checkNetwork(checkup, steam.link, network);
  const loggedOn = await checkup.step('logon', reached ? () => logOn(examination, scrubber) : undefined);
  const buildBytes = await checkContent(checkup, loggedOn && examination.logons, subject, scrubber);
  await checkDecoders(checkup, workers);
  await checkup.step('disk', () => checkDisk(folder, buildBytes ?? 0, scrubber));
  return checkup.steps.map((step) => ({
    ...step,
    detail: step.detail && scrubber.text(step.detail),
    error: step.error && scrubber.error(step.error),
  }));
}
