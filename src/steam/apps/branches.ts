import pLimit from 'p-limit';
import { SharedLookups } from '../../base/async.js';
import { SteamdlError, unlessFails } from '../../base/errors.js';
import { listSome, sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { decryptManifestId } from '../../formats/ciphers.js';
import type { KeyValues } from '../../formats/keyvalues.js';
import { parseTextKeyValues } from '../../formats/keyvalues-text.js';
import type { ReplyOf, RequestOf } from '../cm/calls.js';
import type { Session } from '../cm/session.js';
import { type ManifestRef, type Product, readBranches, readDepots, readManifestRef } from './app-info.js';

/** A branch that is known to exist and is not locked. */
export interface OpenBranch {
  /** As Steam spells it. */
  name: string;
  build: number;
  /** The manifest of one of the app's own depots on this branch. */
  manifestOf(id: number, depot: KeyValues): ManifestRef | undefined;
  /** Depots that only this branch's private section lists. */
  extraDepots?: Map<number, KeyValues>;
}

function branchList(app: Product): string {
  const names = app.branches.map(({ name, passwordRequired }) => (passwordRequired ? `${name} (password)` : name));
  return `Its branches: ${listSome(names, 40) || DEFAULT_BRANCH}.`;
}

/** The branch if it needs no password; undefined if it does, or is not listed and so may be hidden. */
export function listedBranch(app: Product, wanted: string): OpenBranch | undefined {
  const listed = app.branches.find(({ name }) => sameName(name, wanted));
  if (listed ? listed.passwordRequired : !sameName(wanted, DEFAULT_BRANCH)) return undefined;
  const name = listed?.name ?? DEFAULT_BRANCH;
  return { name, build: listed?.build ?? 0, manifestOf: (_, depot) => readManifestRef(depot, name) };
}

export function lockedBranchError(app: Product, wanted: string): SteamdlError {
  const hint = 'Give its password with --branch-password or STEAMDL_BRANCH_PASSWORD.';
  if (app.branches.some(({ name }) => sameName(name, wanted))) {
    return new SteamdlError('no-access', `Branch "${wanted}" of app ${app.id} needs a password. ${branchList(app)}`, {
      hint,
      reason: 'branch-password',
    });
  }
  return new SteamdlError('not-found', `App ${app.id} has no branch "${wanted}". ${branchList(app)}`, {
    hint: app.hasHiddenBranches ? 'A hidden branch opens with --branch-password.' : undefined,
    reason: 'no-branch',
  });
}

function encryptedManifest(depot: KeyValues, branch: string, key: Buffer): ManifestRef | undefined {
  const block = depot.list('encryptedmanifests').list(branch);
  const hex = block.text('gid') ?? block.text('encrypted_gid_2');
  if (hex) return { manifest: decryptManifestId(key, hex) };
  if (block.pairs.length === 0) return undefined;
  throw new SteamdlError('content', `Branch "${branch}" uses an obsolete kind of encryption that is not supported.`);
}

/** Steam may count wrong passwords against the account. */
export const MOST_REFUSALS = 5;
const REFUSALS_KEPT_MS = 5 * 60_000;

type Opened = ReplyOf<'branchPassword'> | undefined;

/** Checks go one at a time, and each only once in a call. Refusals outlast the call, as a script makes many. */
export class PasswordChecks {
  readonly #replies = new SharedLookups<string, Opened>();
  readonly #inTurn = pLimit(1);
  #refusals: (RequestOf<'branchPassword'> & { isRelated: boolean; at: number })[] = [];
  readonly #accepted = new Set<string>();

  constructor(private readonly session: Session) {}

  /** Undefined if the password opens nothing. A game's DLC and lenders have a limit of their own. */
  check(request: { appId: number; betapassword: string }, isRelated: boolean): Promise<Opened> {
    const { appId, betapassword } = request;
    const ask = async (): Promise<Opened> => {
      const refusals = this.#refusals.filter((one) => one.betapassword === betapassword);
      if (refusals.some((one) => one.appId === appId)) return undefined;
      const isSpent = refusals.filter((one) => !one.isRelated).length >= MOST_REFUSALS;
      if (isSpent && !isRelated && !this.#accepted.has(betapassword)) throw untriedError(appId);
      const opened = await unlessFails(this.session.call('branchPassword', request), 'no-access');
      if (opened?.betapasswords.length) this.#accepted.add(betapassword);
      else this.#refusals.push({ ...request, isRelated, at: performance.now() });
      return opened;
    };
    return this.#replies.get(`${appId} ${betapassword}`, () => this.#inTurn(ask));
  }

  forget(): void {
    this.#replies.clear();
    this.#refusals = this.#refusals.filter(({ at }) => performance.now() - at < REFUSALS_KEPT_MS);
  }
}

function untriedError(app: number): SteamdlError {
  const why = `${MOST_REFUSALS} other apps have refused it, and Steam limits wrong passwords`;
  return new SteamdlError('no-access', `The branch password was not tried on app ${app}: ${why}.`, {
    hint: 'Check the password. If it is right for this app, ask for this app alone.',
    reason: 'branch-password',
  });
}

export async function unlockBranch(
  session: Session,
  passwords: PasswordChecks,
  app: Product,
  { wanted, password, isRelated }: { wanted: string; password: string; isRelated: boolean },
): Promise<OpenBranch> {
  const request = { appId: app.id, betapassword: password };
  const opened = await passwords.check(request, isRelated);
  const { betaname: name, keyHex } =
    opened?.betapasswords.find(({ betaname = '' }) => sameName(betaname, wanted)) ?? {};
  if (!name || !keyHex) {
    const message = `The password does not open a branch "${wanted}" of app ${app.id}. ${branchList(app)}`;
    throw new SteamdlError('no-access', message, {
      hint: 'Check both the branch name and the password.',
      reason: 'branch-password',
    });
  }
  session.repeatOnReconnect(`${app.id} ${name}`, 'branchPassword', request);
  const branchKey = Buffer.from(keyHex, 'hex');
  const reply = await unlessFails(
    session.call('privateBranch', { appid: app.id, accessToken: app.accessToken ?? '0', betaName: name, branchKey }),
    'no-access',
  );
  const root = parseTextKeyValues(reply?.depotSection ?? '').root();
  const section = root.list('depots').pairs.length > 0 ? root.list('depots') : root;
  const privateDepots = readDepots(section);
  const manifestOf = (id: number, depot: KeyValues): ManifestRef | undefined =>
    readManifestRef(privateDepots.get(id) ?? depot, name) ?? encryptedManifest(depot, name, branchKey);
  if (privateDepots.size === 0 && ![...app.depots].some(([id, depot]) => manifestOf(id, depot))) {
    // Carrying on would install the public build under this branch's name.
    throw new SteamdlError('no-access', `Steam lists no content for branch "${name}" of app ${app.id}.`);
  }
  const build = [...readBranches(section), ...app.branches].find((branch) => sameName(branch.name, name))?.build ?? 0;
  return { name, build, manifestOf, extraDepots: privateDepots };
}
