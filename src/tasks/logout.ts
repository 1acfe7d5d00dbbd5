import { sameName } from '../base/text.js';
import { signInFiles } from '../run/account/credentials.js';
import { revoke } from '../run/account/revoke.js';
import type { Run } from '../run/client.js';
import type { Values } from '../targets/option-kinds.js';
import type { LOGOUT, WritingOptions } from '../targets/options.js';

export type LogoutOptions = Values<typeof LOGOUT> & Pick<WritingOptions, 'dryRun'>;

export interface SignedOut {
  accounts: { username: string; revoked: boolean }[];
}

/** A token that cannot be revoked is forgotten all the same. */
export async function logout(run: Run, options: LogoutOptions): Promise<SignedOut> {
  const { all, username = process.env.STEAMDL_USERNAME?.trim() } = options;
  const files = signInFiles();
  const saved = await files.list();
  const chosen = all ? saved : saved.filter(({ name }) => !username || sameName(name, username)).slice(0, 1);
  if (options.dryRun) return { accounts: chosen.map(({ name }) => ({ username: name, revoked: false })) };
  const accounts: SignedOut['accounts'] = [];
  for (const { name, refreshToken } of chosen) {
    accounts.push({ username: name, revoked: refreshToken !== undefined && (await revoke(run, name, refreshToken)) });
    await files.forget(name, run.signal);
  }
  if (process.env.STEAMDL_TOKEN)
    run.report({ type: 'warning', message: 'STEAMDL_TOKEN is set, and runs go on using it.' });
  return { accounts };
}
