import { withController } from '../../../base/async.js';
import { reasonOf, SteamdlError, usageError } from '../../../base/errors.js';
import { sameName } from '../../../base/text.js';
import type { Prompts } from '../../../tasks/connect.js';
import { logOn, stayOffline } from '../../../tasks/connect.js';
import { logout } from '../../../tasks/logout.js';
import { promptsOf } from '../../prompts.js';
import { loginWords } from './grammar.js';
import { Exit, Failure, orFail, type Session } from './session.js';

const ANSWER_MS = 10 * 60_000;
const MISMATCH = 'Two-factor code mismatch';

/** Steam Guard wants a code that cannot be had, or has refused one. */
class GuardRefusal extends SteamdlError {
  constructor(
    readonly words: string,
    message: string,
  ) {
    super('auth', message, { hint: 'Give a fresh code after the password, or sign in once with: steamdl login' });
  }
}

class NoPassword extends SteamdlError {
  constructor(
    username: string,
    readonly words: string,
  ) {
    super('auth', `No password was given for ${username}, and no sign-in is saved.`);
  }
}

function wordsFor(error: SteamdlError): string {
  if (error instanceof GuardRefusal) return error.words;
  if (reasonOf(error) === 'password') return 'Invalid Password';
  if (error.code === 'rate-limited') return 'Rate Limit Exceeded';
  return error.code === 'network' ? 'No Connection' : 'Account Logon Denied';
}

/** The next line that is not blank. Undefined if the input ends first, or nobody answers. */
async function answer(session: Session, question: string, signal: AbortSignal): Promise<string | undefined> {
  session.prompt(question);
  const deadline = AbortSignal.timeout(ANSWER_MS);
  try {
    for (;;) {
      const line = await withController([signal, deadline], (stop) => session.input.line(stop.signal));
      if (line === undefined || line.trim() !== '') return line;
    }
  } catch (error) {
    if (deadline.aborted) return undefined;
    throw error;
  } finally {
    session.print('');
  }
}

function promptsFor(session: Session, given: string | undefined): Prompts {
  const mayAsk = !session.isOn('NoPromptForPassword', false);
  const hidden = promptsOf(session.invocation).password;
  return {
    async password(username) {
      session.print('Cached credentials not found.');
      const typed = mayAsk && (await (hidden?.(username) ?? answer(session, 'password: ', session.invocation.signal)));
      if (typed) return typed;
      throw new NoPassword(
        username,
        mayAsk ? 'Invalid Password' : 'No cached credentials and @NoPromptForPassword is set',
      );
    },
    async guard({ code, approval, wrongCodes, signal }) {
      if (wrongCodes > 0) throw new GuardRefusal(MISMATCH, 'Steam refused the Steam Guard code.');
      if (code && given) return given;
      if (approval) session.print('Please confirm the login in the Steam Mobile app on your phone, or by email.');
      const typed =
        code && mayAsk && (await answer(session, code === 'email' ? 'Steam Guard code:' : 'Two-factor code:', signal));
      if (typed || approval) return typed || undefined;
      throw new GuardRefusal(
        code === 'email' ? 'Account Logon Denied' : MISMATCH,
        'Steam Guard needs a code, and none was given.',
      );
    },
  };
}

function greeting(name: string, steamId = '0'): string {
  if (sameName(name, 'anonymous')) return 'Connecting anonymously to Steam Public...';
  return `Logging in user '${name}' [U:1:${accountId(steamId)}] to Steam Public...`;
}

export function accountId(steamId = '0'): string {
  return String(BigInt.asUintN(32, BigInt(steamId)));
}

export async function logIn(session: Session, args: string[]): Promise<void> {
  const [name = '', ...rest] = loginWords(args);
  const isAnonymous = sameName(name, 'anonymous');
  const [password, code = session.guardCode] = isAnonymous ? [] : rest.map((word) => word || undefined);
  session.ignore(rest.slice(isAnonymous ? 0 : 2).filter(Boolean).length, 'after the login');
  if (name === '')
    throw new Failure(`${greeting(name)}ERROR (Invalid Password)`, Exit.login, usageError('login needs a name.'));
  if (!session.logon || !sameName(session.logon.name, name)) {
    await session.logOff();
    if (!isAnonymous) session.guardCode = undefined;
    const options = isAnonymous ? { anonymous: true } : { username: name, password, rememberPassword: true };
    // The words must not hold "Error!", at which LinuxGSM would try a bad password ten times more.
    const logon = await orFail(
      (session.flags.offline ? stayOffline : logOn)(
        { ...session.flags, ...options },
        { ...session.invocation, prompts: promptsFor(session, code) },
      ),
      Exit.login,
      (error) =>
        error instanceof NoPassword ? `FAILED (${error.words})` : `${greeting(name)}ERROR (${wordsFor(error)})`,
    );
    session.logon = { ...logon, name };
  }
  session.print(
    `${greeting(name, session.logon.steamId)}OK`,
    'Waiting for client config...OK',
    'Waiting for user info...OK',
  );
}

export async function logOut(session: Session): Promise<void> {
  const { logon } = session;
  if (logon?.steamId) await logon.call({}, (run) => logout(run, { username: logon.name }));
  await session.logOff();
  session.print('Logging off current session...OK');
}
