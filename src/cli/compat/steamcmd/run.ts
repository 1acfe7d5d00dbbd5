import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { asSteamdlError, usageError } from '../../../base/errors.js';
import { packageFacts } from '../../../base/package.js';
import { sameName } from '../../../base/text.js';
import { readUserText } from '../../../tasks/connect.js';
import type { Invocation } from '../../command.js';
import { keepUnusedMods } from './apps.js';
import { provideClientLibrary } from './client-library.js';
import { actionFor, isKnown, isQuit, isRefused, warnOfLateCommands, warnOfStrays } from './commands.js';
import type { Statement } from './grammar.js';
import { isLogin, loginWords, parseArguments, parseLine, parseScript } from './grammar.js';
import { Exit, Failure, orFail, Session } from './session.js';

const DEEPEST_SCRIPT = 8;
const INTERRUPTED = 130;
const ANYTHING = /^/;
const GUARD_CODE = /^[a-z\d]{5}$/i;

/** With each script in the place of its `runscript`, as far as the first `quit`. Throws if any is to be refused. */
async function vetted(session: Session, statements: Statement[], depth = 0): Promise<Statement[]> {
  const all: Statement[] = [];
  for (const statement of statements) {
    const { name, args } = statement;
    if (isRefused(name)) {
      const cause = usageError('steamdl only downloads, so nothing was run.', "Use Valve's SteamCMD for that command.");
      throw new Failure(`ERROR! ${name.toLowerCase()} is not supported by steamdl`, Exit.general, cause);
    }
    warnOfStrays(session, statement);
    if (!sameName(name, 'runscript') || all.some(({ name }) => isQuit(name))) all.push(statement);
    else all.push(...(await vetted(session, await readScript(session, args, depth), depth + 1)));
  }
  return all;
}

function readScript(session: Session, [name = '']: string[], depth: number): Promise<Statement[]> {
  const read = async (): Promise<Statement[]> => {
    if (depth === DEEPEST_SCRIPT) throw usageError(`Scripts run each other more than ${DEEPEST_SCRIPT} deep.`);
    const path = [resolve(name), resolve(session.places.own, name)].find(existsSync) ?? name;
    return parseScript(await readUserText('script', path, session.invocation.report));
  };
  return orFail(read(), Exit.general, () => `ERROR! Failed to load script file '${name}'`);
}

/** Runs commands in order, and keeps the exit code. */
class Interpreter {
  exitCode = 0;
  hasEnded = false;
  /** What may follow a login unasked and must not be repeated: a password if it failed or had none, else a code. */
  #secret: RegExp | undefined;

  constructor(private readonly session: Session) {}

  async run(statements: Statement[], onRefusal: 'end' | 'go on'): Promise<void> {
    let all: Statement[] = [];
    await this.attempt(async () => {
      all = await vetted(this.session, statements);
    });
    this.hasEnded ||= onRefusal === 'end' && this.exitCode !== 0;
    warnOfLateCommands(this.session, all);
    for (const statement of all) if (!this.hasEnded) await this.attempt(() => this.#obey(statement));
  }

  async attempt(work: () => Promise<void>): Promise<void> {
    const { session } = this;
    const { output, signal } = session.invocation;
    try {
      await work();
    } catch (error) {
      if (signal.aborted) return;
      const failure =
        error instanceof Failure ? error : new Failure('ERROR! The command did not finish.', Exit.general, error);
      session.print(failure.line);
      if (failure.cause) output.fail(asSteamdlError(failure.cause));
      this.exitCode ||= failure.exitCode;
      this.hasEnded ||= session.isOn('ShutdownOnFailedCommand', true);
    } finally {
      if (signal.aborted) [this.exitCode, this.hasEnded] = [INTERRUPTED, true];
    }
  }

  async #obey(statement: Statement): Promise<void> {
    const { name, args } = statement;
    const action = actionFor(name);
    if (isQuit(name)) this.hasEnded = true;
    else if (!action)
      this.session.print(this.#secret?.test(name) ? 'Command not found.' : `Command not found: ${name}`);
    else {
      const [account, password] = isLogin(statement) ? loginWords(args) : [];
      this.#secret = account === undefined || sameName(account, 'anonymous') ? undefined : ANYTHING;
      await action(this.session, args);
      if (this.#secret && password) this.#secret = GUARD_CODE;
    }
  }
}

/** Gives SteamCMD's exit code. None of steamdl's own may come through, as the same numbers mean other things. */
export async function runSteamCmd(invocation: Invocation): Promise<number> {
  const session = new Session(invocation);
  const interpreter = new Interpreter(session);
  const { statements, strays } = parseArguments(invocation.args, isKnown);
  session.print(
    `steamdl ${packageFacts().version}, standing in for SteamCMD`,
    "-- type 'quit' to exit --",
    'Loading Steam API...OK',
  );
  session.ignore(strays, 'before the first command');
  await interpreter.run(statements, 'end');
  while (!interpreter.hasEnded) {
    session.prompt('Steam>');
    await interpreter.attempt(async () => {
      const line = await session.input.line(invocation.signal);
      // Nobody has typed a line break, and callers look for words at the start of a line.
      if (line === undefined || !process.stdin.isTTY) session.print('');
      const statement = line === undefined ? { name: 'quit', args: [] } : parseLine(line);
      if (statement) await interpreter.run([statement], 'go on');
    });
  }
  session.input.close();
  await interpreter.attempt(() => keepUnusedMods(session));
  await provideClientLibrary(session);
  await session.logOff();
  // Output that could not be written sets a code of steamdl's own, a moment later.
  await setImmediate();
  return interpreter.exitCode || (process.exitCode ? Exit.general : 0);
}
