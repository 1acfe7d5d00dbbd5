import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { parseArguments } from '#dist/cli/program.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const warningsOf = (line) => parseArguments(line.split(' ')).warnings;

test('of a flag given twice the last counts, and the other value is named', async (t) => {
  const { cwd, run } = await setup(t, { files: { a: 'a' } });
  assertExit(await run(['download', 10, '-o', 'north', '-o', 'south', '-q']), 0, /warning: --out .*"north" is ignored/);
  assert.deepEqual(readdirSync(cwd), ['south']);
});

test('each value or flag that is dropped gets one warning', () => {
  for (const [line, ...expected] of [
    ['download 10 -onorth --out=east -o south', /"north"/, /"east"/],
    ['download 10 --retries 1 --retries 2 --lancache --lancache cache', /"1"/, /no value/],
    ['mirror -o north prune -o south --keep-last 1', /"north"/],
    ['mirror --os linux --no-dlc list', /--os is ignored: "steamdl mirror list"/, /--no-dlc/],
    ['-app 10 --timeout 1 --timeout 2', /"1"/],
    ['depotdownloader -app 10 -loginid 1 -o north --out south', /-loginid/, /"north"/],
    ['verify out --from mirror --no-backup', /--from is ignored without --repair/, /--no-backup/],
    ['manifest --file saved --branch beta', /--branch is ignored with --file/],
    ['manifest 10 11 --os linux', /--os/],
    ['cloud 10 --keep a --keep b', /--keep is ignored without -o/],
    ['diff 10 11 public beta --branch other', /--branch/],
    ['lock 10 -o out', /--out/],
    ['login --status --timeout 1', /--timeout/],
    ['download 10 -o a -o a --verify --verify --include a --include b'],
    ['verify out --repair --from mirror'],
    ['verify s3://bucket --timeout 1'],
    ['mirror --timeout 1 list s3://bucket'],
  ]) {
    const warnings = warningsOf(line);
    assert.equal(warnings.length, expected.length, `${line}: ${warnings}`);
    for (const [index, pattern] of expected.entries()) assert.match(warnings[index], pattern);
  }
});

test('a warning shows no secret', () => {
  for (const line of [
    'download 10 --branch-password secret --branch-password secret2',
    'download 10 --proxy http://me:secret@one:1 --proxy http://me:secret@two:1',
    'download 10 --proxy me:se@cr/et?secret@one:1 --proxy two:1',
    'download 10 --from https://host/steam?token=secret --from mirror',
    'download 10 --from https://host/steam?mail=a@b&token=secret --from mirror',
    '-app 10 --branch-password secret --branch-password secret2',
    'doctor --username secret --username other',
  ]) {
    const warnings = warningsOf(line);
    assert.equal(warnings.length, 1, line);
    assert.doesNotMatch(warnings[0], /secret/);
  }
});

test('check warns of flags for apps on a folder that holds only Workshop items', async (t) => {
  const { steam, out, run } = await setup(t);
  steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: { a: 'a' } }] });
  steam.addWorkshopItem({ id: 500, app: 10, title: 'Mod', files: { map: 'map' } });
  assertExit(await run(['workshop', 500, '-o', out]), 0);
  const result = await run(['check', '-o', out, '--branch', 'beta', '--depot', 11, '--no-dlc']);
  assertExit(
    result,
    0,
    /--branch is ignored for a folder of Workshop items/,
    /--depot is ignored/,
    /--no-dlc is ignored/,
  );
  assert.doesNotMatch((await run(['check', '-o', out])).stderr, /ignored/);
});

test('the DepotDownloader stand-in warns of flags for installing with -manifest-only', async (t) => {
  const { run } = await setup(t, { files: { a: 'a' } });
  const line = 'depotdownloader -app 10 -manifest-only -dir out -os linux --dry-run';
  const result = await run(`${line} -validate -filelist none --keep a --no-backup`.split(' '));
  assertExit(result, 0);
  const ignored = result.stderr.match(/\S+(?= is ignored with -manifest-only)/g);
  assert.deepEqual(ignored.sort(), ['--keep', '--no-backup', '-filelist', '-validate']);
  assert.doesNotMatch((await run(line.split(' '))).stderr, /ignored/);
});
