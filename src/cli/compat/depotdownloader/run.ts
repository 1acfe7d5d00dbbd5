import { EOL } from 'node:os';
import { asSteamdlError, hasCode, reasonOf, SteamdlError } from '../../../base/errors.js';
import type { OptionSet } from '../../../targets/option-kinds.js';
import { COMMANDS, EXPORTING, FILES, INSTALLING, KEEPING_BUILDS, REJECTED } from '../../../targets/options.js';
import { claim } from '../../../tasks/claim.js';
import { accountName, type Run } from '../../../tasks/connect.js';
import { type Answer, type Flags, failure, type Invocation } from '../../command.js';
import { withClient } from '../../connect.js';
import { warnIgnored } from '../../dropped.js';
import { printable } from '../../text/printable.js';
import { FOR_APPS_ONLY, without } from '../launcher-flags.js';
import { JOBS } from './jobs.js';
import { Line } from './print.js';
import type { Job } from './translate.js';

const { dryRun: _obeyed, ...INSTALL_FLAGS } = { ...FILES, ...INSTALLING, ...KEEPING_BUILDS, ...EXPORTING, ...REJECTED };

/** For a line that a caller waits for while the run goes on. */
function print({ flags }: Invocation, line: string): void {
  if (!flags.json && !flags.quiet) process.stdout.write(printable(line) + EOL);
}

/** A line that names no account means none, whatever sign-in is saved. Our own variables may still name one. */
function isAnonymous({ flags }: Invocation): boolean {
  const { STEAMDL_TOKEN, STEAMDL_USERNAME, STEAMDL_PASSWORD } = process.env;
  return flags.anonymous ?? !(flags.username || flags.qr || STEAMDL_TOKEN || STEAMDL_USERNAME || STEAMDL_PASSWORD);
}

/** Gives whether Steam refused. That ends nothing yet: many servers are open to all, and licensed to nobody. */
async function claimIfFree(invocation: Invocation, run: Run, app: number): Promise<boolean> {
  try {
    if (!(await claim(run, app))) return false;
  } catch (error) {
    if (hasCode(error, 'no-access')) return true;
    throw error;
  }
  run.report({ type: 'notice', message: `Added a free licence for app ${app} to the account.` });
  print(invocation, Line.claimed(app));
  return false;
}

function unlicensed(app: number | undefined, cause: SteamdlError): SteamdlError {
  const message = `App ${app} is not available from this account, which does not own it, and it is not free.`;
  return new SteamdlError('no-access', message, { hint: 'Sign in with an account that owns it.', cause });
}

/** The flags that cannot apply to this line, and when that is so. */
function unfitFor(kind: Job['kind'], { out, stage, dryRun }: Flags): [OptionSet, string] {
  if (kind === 'manifests') return [{ ...INSTALL_FLAGS, ...COMMANDS }, 'with -manifest-only'];
  if (kind === 'items') return [FOR_APPS_ONLY, 'for Workshop items'];
  if (stage || dryRun) return [COMMANDS, 'as no file is switched'];
  return [out ? {} : COMMANDS, 'without -dir'];
}

/** The line's own flags win over the launcher's, and lists are joined. */
function withLaunchers({ flags, launch, report }: Invocation, kind: Job['kind']): Flags {
  const [unfit, when] = unfitFor(kind, flags);
  const added = launch?.flags ?? {};
  warnIgnored({ flags: without(added, ...Object.keys(flags)), report }, unfit, when);
  const joined = Object.entries(without(added, ...Object.keys(unfit))).map(([name, value]) => {
    const own = flags[name as keyof Flags];
    return [name, Array.isArray(value) ? [value, own ?? []].flat() : (own ?? value)];
  });
  return { ...flags, ...Object.fromEntries(joined) };
}

export async function runDepotDownloader(invocation: Invocation, { kind, app }: Job): Promise<Answer> {
  const flags = { ...withLaunchers(invocation, kind), anonymous: isAnonymous(invocation) };
  if (kind === 'manifests') warnIgnored(invocation, INSTALL_FLAGS, 'with -manifest-only');
  let isRefused = false;
  const answer = await withClient({ ...invocation, flags }, async (run, options) => {
    if (flags.qr && flags.rememberPassword) print(invocation, Line.scanned((await accountName(run)) ?? ''));
    if (app && !flags.anonymous && !flags.dryRun && !flags.offline) isRefused = await claimIfFree(invocation, run, app);
    return JOBS[kind](run, invocation.args, options);
  }).catch((error: unknown) => failure(asSteamdlError(invocation.signal.aborted ? invocation.signal.reason : error)));
  const errors = answer.errors?.map((error) =>
    isRefused && reasonOf(error) === 'no-licence' ? unlicensed(app, error) : error,
  );
  return { ...answer, errors, summary: !flags.dryRun, failureCode: 1 };
}
