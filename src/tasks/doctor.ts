import { resolve } from 'node:path';
import { SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { packageFacts } from '../base/package.js';
import type { Step } from '../doctor/checklist.js';
import { diagnose } from '../doctor/diagnose.js';
import type { Scrubber } from '../doctor/scrubber.js';
import { hideCredentials, scrubberFor } from '../doctor/secrets.js';
import { findCredentials } from '../run/account/credentials.js';
import { Client, type ClientSetup } from '../run/client.js';
import { findApp } from '../run/requests/find-app.js';
import type { Credentials } from '../steam/auth/identity.js';
import type { TargetOptions } from '../targets/options.js';
import { checkOptions } from '../targets/request.js';
import type { RunOptions } from '../targets/settings.js';

/** The Steamworks redistributable: small, and open to all. */
const DEFAULT_APP = 1007;
const DEFAULT_TIMEOUT_SECONDS = 10;

export interface DoctorOptions extends RunOptions, TargetOptions {
  app?: number | string;
}

export interface DoctorSetup extends Omit<ClientSetup, 'credentials'> {
  /** By default, those that the command would find. */
  credentials?: Credentials;
}

export interface Diagnosis {
  /** No step failed. */
  ok: boolean;
  versions: { steamdl: string; node: string; system: string };
  steps: Step[];
}

function versions(): Diagnosis['versions'] {
  const { version } = packageFacts();
  return { steamdl: version, node: process.versions.node, system: `${process.platform} ${process.arch}` };
}

/** A prompt would put the account's name, its mail domain and a code on the screen that is to be pasted. */
async function declineToAsk(): Promise<never> {
  throw new SteamdlError('auth', 'Signing in needs a password or Steam Guard, and doctor asks for neither.', {
    hint: 'Run "steamdl login" first, or give --anonymous.',
  });
}

async function trySteps(options: DoctorOptions, setup: DoctorSetup, scrubber: Scrubber): Promise<Step[]> {
  const { app = DEFAULT_APP, branch, branchPassword, out = '.', timeout = DEFAULT_TIMEOUT_SECONDS } = options;
  const report: Report = (event) =>
    setup.report('message' in event ? { ...event, message: scrubber.text(event.message) } : event);
  const credentials = Promise.resolve(
    setup.credentials ?? findCredentials(options, { password: declineToAsk, guard: declineToAsk }),
  );
  const readable = await credentials.catch(() => ({}));
  hideCredentials(scrubber, readable);
  const { selection } = await checkOptions(options, report);
  const client = new Client(
    { ...options, timeout, retries: 0, claimFree: false },
    { ...setup, report, credentials: readable },
  );
  try {
    const { steam, source: logons, link, pipeline, cache } = client;
    for (const folder of [link.environment.settingsFolder, link.environment.cacheFolder]) {
      scrubber.hideFolder('settings', folder);
    }
    const run = { client, report, signal: link.signal };
    const subject = { findApp: () => findApp(run, app), selection, branch, branchPassword };
    const input = { steam, logons, workers: pipeline.workers, network: options, credentials, subject };
    const caching = cache && { cache, out: options.out };
    return await diagnose({ ...input, lancache: options.lancache, folder: resolve(out), caching }, scrubber);
  } finally {
    await client.close();
  }
}

/**
 * Tries each step of a download once, on a client of its own that waits for nothing.
 * What it gives, reports and throws is safe to paste in public.
 */
export async function doctor(options: DoctorOptions, setup: DoctorSetup): Promise<Diagnosis> {
  const scrubber = scrubberFor(options, process.env);
  const steps = await trySteps(options, setup, scrubber).catch((error) => Promise.reject(scrubber.error(error)));
  return { ok: steps.every(({ ok }) => ok), versions: versions(), steps };
}

/** For a failure that comes before `doctor` is called, and is printed in place of its report. */
export function withoutSecrets(error: unknown, options: DoctorOptions): SteamdlError {
  return scrubberFor(options, process.env).error(error);
}
