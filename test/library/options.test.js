import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMANDS } from '#dist/cli/commands/index.js';
import { obeyedBy } from '#dist/library/supported-options.js';
import { CONNECTION } from '#dist/targets/options.js';
import { failsWith, setupLibrary } from './helpers.js';

/** Every path under the folder, `.steamdl` too, with each file's time. */
const snapshot = (folder) =>
  readdirSync(folder, { recursive: true })
    .sort()
    .map((path) => [path, statSync(join(folder, path)).mtimeMs]);

async function setupOptions(t) {
  const context = await setupLibrary(t);
  const before = process.cwd();
  process.chdir(context.cwd);
  t.after(() => process.chdir(before));
  const warnings = [];
  const onEvent = ({ type, message }) => type === 'warning' && warnings.push(message);
  return { ...context, warnings, onEvent, client: await context.open({ lazy: true, onEvent }) };
}

test("each call obeys its command's flags", () => {
  const onlyForShells = ['file', 'status', 'qr', ...Object.keys(CONNECTION)];
  for (const { usage, flags } of COMMANDS.filter(({ isOnlyForShells }) => !isOnlyForShells)) {
    const [first, second] = usage.replace(/ [<[].*/, '').split(' ');
    const call = second ? `${second}Mirror` : ({ verify: 'repair', cat: 'openFile' }[first] ?? first);
    const obeyed = obeyedBy(call, { from: 'mirror', out: 'out' });
    // The folder of a call is its argument.
    const lost = Object.keys(flags).filter(
      (name) => !obeyed[name] && ![...onlyForShells, 'out', 'repair'].includes(name),
    );
    assert.deepEqual(lost, [], usage);
  }
});

test('a dry run of mirror says what a real one then does, and writes nothing', async (t) => {
  const { steam, app, client, cwd } = await setupOptions(t);
  const options = { out: 'mirror', dryRun: true };
  for (const next of [{ 'a.txt': 'hello', new: 'new' }, undefined]) {
    const before = snapshot(cwd);
    steam.log.clear();
    const dry = await client.mirror(10, { ...options, withKeys: true });
    assert.deepEqual([snapshot(cwd), steam.requested('chunk')], [before, []]);
    const real = await client.mirror(10, { out: 'mirror' });
    assert.deepEqual(
      [dry.changed, dry.listed, dry.chunks, dry.plan.downloadSize],
      [true, false, real.chunks, real.bytes.downloaded],
    );
    if (next) app.publish({ depots: { 11: next } });
  }
  const [{ result }] = await client.mirrorAll([], options);
  assert.deepEqual([result.changed, result.listed], [false, true]);

  const mixed = await client.mirrorAll(
    [{ app: 10, out: 'a', dryRun: undefined }, { app: 10, out: 'b', dryRun: false }, 99],
    options,
  );
  assert.deepEqual(
    mixed.map(({ result, error }) => result?.out ?? error.code),
    [join(cwd, 'a'), join(cwd, 'b'), 'not-found'],
  );
  assert.deepEqual(readdirSync(cwd).sort(), ['b', 'mirror']);
});

test('no other dry run writes', async (t) => {
  const { steam, client, cwd, out, home, run } = await setupOptions(t);
  const dryRun = true;
  await client.download(10, { out });
  await client.mirror(10, { out: 'mirror' });
  writeFileSync(join(out, 'a.txt'), 'edited');
  rmSync(join(out, 'empty'));
  steam.addAccount({ name: 'alice', password: 'x' });
  await run(['login'], { env: { STEAMDL_USERNAME: 'alice', STEAMDL_PASSWORD: 'x' } });
  const before = snapshot(cwd);

  assert.equal((await client.lock(10, { dryRun })).build, 1000);
  assert.equal((await client.lockAll([{ app: 10, dryRun }]))[0].result.previous, null);
  assert.ok((await client.manifest(10, 11, { save: 'saved', dryRun })).files.length > 0);
  const { ok, missing, damaged, repaired } = await client.repair(out, { dryRun });
  assert.deepEqual([ok, missing, damaged, repaired], [false, ['empty'], ['a.txt'], ['a.txt', 'empty']]);
  assert.deepEqual(await client.forgetMirror('mirror', 10, { dryRun }), { forgotten: [{ app: 10, branch: 'public' }] });
  assert.deepEqual(snapshot(cwd), before);

  const saved = snapshot(home);
  await failsWith(client.login({ username: 'alice', password: 'x', dryRun }), 'usage', /no dry run/);
  assert.deepEqual(await client.logout({ dryRun }), { accounts: [{ username: 'alice', revoked: false }] });
  assert.deepEqual(snapshot(home), saved);
});

test('a wrong type or a near miss is refused before anything is done', async (t) => {
  const { steam, client, open, out } = await setupOptions(t);
  for (const [options, message] of [
    [{ includes: ['a'] }, /Did you mean "include"\?/],
    [{ dry_run: true }, /"dryRun"/],
    [{ form: 'mirror' }, /"from"/],
    [{ noBackup: true }, /"backup: false"/],
    [{ dryRun: 'false' }, /"dryRun" must be of type boolean, not string/],
    [{ include: 'a.txt' }, /an array/],
    [{ keep: [1] }, /not number/],
    [{ wait: Number.NaN }, /not NaN/],
    [{ build: 'latest' }, /whole number/],
    [{ keepBuilds: -1 }, /whole number/],
    [{ commandTimeout: 0 }, /above 0/],
  ]) {
    await failsWith(client.download(10, { out, ...options }), 'usage', message);
    await failsWith(client.downloadAll([10, { app: 10, ...options }], { out }), 'usage', message);
  }
  await failsWith(client.download(10, out), 'usage', /must be an object/);
  await failsWith(client.verify(out, { signal: new AbortController() }), 'usage', /AbortSignal/);
  await failsWith(client.downloadAll(10), 'usage', /array/);
  for (const call of ['verify', 'apply', 'listMirror']) await failsWith(client[call]({ out }), 'usage', /as a string/);
  await failsWith(client.downloadAll([{ out }]), 'usage', /name its app/);
  await failsWith(open({ userName: 'alice' }), 'usage', /"username"/);
  await failsWith(open({ username: 'alice', password: 1234 }), 'usage', /^[^1]*$/);
  assert.deepEqual([existsSync(out), steam.received('ClientLogon')], [false, []]);
});

test('one object serves many calls, and each names what it ignores', async (t) => {
  const { client, open, out, warnings, onEvent } = await setupOptions(t);
  const shared = Object.freeze({
    out,
    depot: [11, '11'],
    arch: 64,
    wait: '1',
    branch: undefined,
    language: null,
    record: true,
    id: 7,
  });
  await client.download('10', shared);
  assert.deepEqual(warnings.splice(0), ['download ignores the option "id".']);
  await client.repair(out, { record: false });
  assert.equal((await client.verify(out)).ok, true);
  await client.checkAll(
    [
      { app: 10, keep: ['a'] },
      { app: 10, keep: ['b'] },
    ],
    { out, proxy: 'http://a:secret@127.0.0.1:0' },
  );
  await open({ lazy: true, onEvent, dryRun: true, cell: '5' });
  assert.deepEqual(warnings, [
    'repair ignores the option "record".',
    'check ignores the option "proxy".',
    'check ignores the option "keep" of an app.',
    'connect ignores the option "dryRun".',
  ]);
});

test('diff takes manifests and branches from a mirror with no logon', async (t) => {
  const { steam, app, client, open } = await setupOptions(t);
  app.publish({ branch: '2024', depots: { 11: { 'a.txt': 'hello' } } });
  const [{ manifest }] = (await client.mirror(10, { out: 'mirror', withKeys: true })).depots;
  await client.mirror(10, { out: 'mirror', withKeys: true, branch: '2024' });
  steam.log.clear();
  const reader = await open({ lazy: true });
  for (const offline of [true, false]) {
    const { removed } = await reader.diff(10, 11, manifest, '2024', { from: 'mirror', offline });
    assert.deepEqual(removed, ['data/big.bin', 'empty']);
  }
  await failsWith(reader.diff(10, 11, manifest, 'public', { offline: true }), 'usage', /needs a mirror/);
  assert.deepEqual(steam.received('ClientLogon'), []);
});

test('calls that pin at once keep every pin', async (t) => {
  const { steam, client, cwd } = await setupOptions(t);
  const ids = [20, 30, 40, 50, 60, 70];
  for (const id of ids) steam.addApp({ id, depots: [{ id: id + 1, files: { a: 'a' } }] });
  await Promise.all(ids.map((id) => client.lock(id)));
  assert.deepEqual(
    JSON.parse(readFileSync('steamdl.lock')).builds.map(({ app }) => app),
    ids,
  );
  assert.deepEqual(readdirSync(cwd), ['steamdl.lock']);
});
