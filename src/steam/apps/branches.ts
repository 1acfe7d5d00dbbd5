import pLimit from 'p-limit';
import { SharedLookups } from '../../base/async.js';
import { SteamdlError, unlessFails } from '../../base/errors.js';
import { listSome, sameName } from '../../base/text.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { decryptManifestId } from '../../formats/ciphers.js';
import type { KeyValues } from '../../formats/keyvalues.js';
import { parseTextKeyValues } from '../../formats/keyvalues-text.js';
import type { ReplyOf } from '../cm/calls.js';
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

/** Steam may count password checks against an account, so they go one at a time, and each only once in a call. */
export class PasswordChecks {
  readonly #replies = new SharedLookups<string, ReplyOf<'branchPassword'> | undefined>();
  readonly #inTurn = pLimit(1);

  constructor(private readonly session: Session) {}

  /** Undefined if the password opens nothing. */
  check(request: { appId: number; betapassword: string }): Promise<ReplyOf<'branchPassword'> | undefined> {
    return this.#replies.get(`${request.appId} ${request.betapassword}`, () =>
      this.#inTurn(() => unlessFails(this.session.call('branchPassword', request), 'no-access')),
    );
  }

  forget(): void {
    this.#replies.clear();
  }
}

export async function unlockBranch(
  session: Session,
  passwords: PasswordChecks,
  app: Product,
  { wanted, password }: { wanted: string; password: string },
): Promise<OpenBranch> {
  const request = { appId: app.id, betapassword: password };
  const opened = await passwords.check(request);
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
