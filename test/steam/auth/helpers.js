import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { Client } from '#dist/run/client.js';
import { SignInFiles } from '#dist/steam/auth/store.js';
import { readEnvironment } from '#dist/steam/environment.js';
import { childEnvironment } from '../../support/command.js';
import { setup } from '../../support/setup.js';

const STEAMDL = fileURLToPath(new URL('../../../bin/steamdl.js', import.meta.url));
const DEADLINE_MS = 25_000;

export const PASSWORD = 'correct horse battery';
export const FILES = { 'game.txt': 'paid for' };
export const BEGIN = 'Authentication.BeginAuthSessionViaCredentials';
export const CODE = 'Authentication.UpdateAuthSessionWithSteamGuardCode';
export const RENEW = 'Authentication.GenerateAccessTokenForApp';
export const byPassword = { STEAMDL_USERNAME: 'alice', STEAMDL_PASSWORD: PASSWORD };

export async function until(condition, describe = () => String(condition)) {
  for (const end = Date.now() + DEADLINE_MS; !condition(); await sleep(20)) {
    assert.ok(Date.now() < end, `Gave up waiting for ${describe()}`);
  }
}

/** The command on a real pseudo-terminal. `done` gives what a run gives, with the whole screen as `stderr`. */
async function onTerminal(t, args, options) {
  const { spawn } = await import('@lydell/node-pty');
  const env = { ...childEnvironment(options), TERM: 'xterm-256color' };
  const pty = spawn(process.execPath, [STEAMDL, ...args.map(String)], { cols: 200, rows: 50, cwd: options.cwd, env });
  let raw = '';
  let read = 0;
  let exit;
  pty.onData((text) => {
    raw += text;
  });
  pty.onExit((event) => {
    exit = event;
  });
  t.after(() => exit || pty.kill());
  const screen = () => stripVTControlCharacters(raw);
  const sees = async (text) => {
    await until(
      () => (text instanceof RegExp ? text.test(screen().slice(read)) : screen().includes(text, read)),
      () => `"${text}" in:\n${screen()}`,
    );
    read = screen().length;
  };
  return {
    sees,
    type: (keys) => pty.write(keys),
    async answer(question, text) {
      await sees(question);
      pty.write(`${text}\r`);
    },
    async done() {
      await until(
        () => exit,
        () => `the end of:\n${screen()}`,
      );
      return { code: exit.exitCode, signal: exit.signal, stdout: '', stderr: screen(), raw };
    },
  };
}

/** Logs on within this process, which is far cheaper than a run. TCP needs no certificate to be trusted. */
async function logOn({ steam, home }, credentials) {
  Object.assign(process.env, steam.env, { STEAMDL_HOME: home, NO_PROXY: '*', no_proxy: '*' });
  const client = new Client({ transport: 'tcp' }, { report() {}, credentials });
  try {
    await client.steam.session.logOn();
  } finally {
    await client.close();
  }
}

/** `setup`, with the account alice, who owns app 10. */
export async function setupAccount(t, { account, app: details, ...options } = {}) {
  const user = await setup(t, options);
  const { steam, home } = user;
  const app = steam.addApp({ id: 10, access: 'licence', depots: [{ id: 11, files: FILES }], ...details });
  const alice = steam.addAccount({ name: 'alice', password: PASSWORD, packages: [app.package], ...account });
  const store = new SignInFiles(readEnvironment({ ...steam.env, STEAMDL_HOME: home }).settingsFolder);
  const fileOf = (name) => join(store.folder, `${name}.json`);
  return {
    ...user,
    app,
    alice,
    store,
    fileOf,
    byToken: { STEAMDL_TOKEN: alice.issueToken() },
    saved: (name = 'alice') => JSON.parse(readFileSync(fileOf(name), 'utf8')),
    save(refreshToken, { name = 'alice', ...rest } = {}) {
      const signIn = { name, refreshToken, signedIn: new Date().toISOString(), ...rest };
      return store.update(name, () => signIn, new AbortController().signal);
    },
    terminal: (args, env) => onTerminal(t, args, { ...user, env }),
    logOn: (credentials) => logOn(user, { username: 'alice', store, ...credentials }),
    tokensUsed: () => steam.received('ClientLogon').map(({ body }) => body.access_token),
  };
}
