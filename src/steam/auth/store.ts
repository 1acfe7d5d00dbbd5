import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { namesIn, readIfPresent, writeWhole } from '../../base/files.js';
import { StoredFormat } from '../../base/stored.js';

/** What is kept of an account between runs. It never holds the password, but is a secret all the same. */
export interface SavedSignIn {
  name: string;
  refreshToken?: string;
  /** Spares the next password sign-in its email code. */
  guardData?: string;
  /** When the account was last signed in to, in ISO 8601. */
  signedIn?: string;
  /** The token is in use elsewhere too, and renewing it would end that use. */
  shared?: boolean;
}

export interface TokenStore {
  load(name: string): Promise<SavedSignIn | undefined>;
  save(signIn: SavedSignIn): Promise<void>;
}

const SIGN_IN = new StoredFormat<SavedSignIn>(
  1,
  v.object({
    name: v.string(),
    refreshToken: v.optional(v.string()),
    guardData: v.optional(v.string()),
    signedIn: v.optional(v.string()),
    shared: v.optional(v.boolean()),
  }),
);

/** A file for each account, so that runs on different accounts cannot overwrite each other's tokens. */
export class SignInFiles implements TokenStore {
  readonly folder: string;

  constructor(settingsFolder: string) {
    this.folder = join(settingsFolder, 'accounts');
  }

  load(name: string): Promise<SavedSignIn | undefined> {
    return this.#read(this.#path(name));
  }

  save(signIn: SavedSignIn): Promise<void> {
    return writeWhole(this.#path(signIn.name), SIGN_IN.stringify(signIn), { secret: true });
  }

  forget(name: string): Promise<void> {
    return rm(this.#path(name), { force: true });
  }

  /** The latest sign-in first: that one is the default. */
  async list(): Promise<SavedSignIn[]> {
    const names = (await namesIn(this.folder)).filter((name) => name.endsWith('.json'));
    const saved = await Promise.all(names.map((name) => this.#read(join(this.folder, name))));
    return saved.filter((one) => one !== undefined).sort((a, b) => (b.signedIn ?? '').localeCompare(a.signedIn ?? ''));
  }

  #path(name: string): string {
    const escaped = name
      .toLowerCase()
      .replace(/[^a-z\d_-]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
    return join(this.folder, `${escaped}.json`);
  }

  async #read(path: string): Promise<SavedSignIn | undefined> {
    const text = await readIfPresent(path);
    try {
      return text && SIGN_IN.parse(text.toString(), path);
    } catch (error) {
      if (!hasCode(error, 'content')) throw error;
      throw new SteamdlError('auth', error.message, { hint: 'Delete it, then sign in again with: steamdl login' });
    }
  }
}
