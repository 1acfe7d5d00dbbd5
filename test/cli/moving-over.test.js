import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { translateDepotDownloader } from '#dist/cli/compat/depotdownloader/translate.js';
import { parseArguments } from '#dist/cli/program.js';
import { readAppManifests } from '#dist/install/export/appmanifest.js';
import { readTree, tempFolder } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { expected, needsSamples, readSample } from '../support/samples.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const words = (line) => line.split(' ').map((word) => (word === '""' ? '' : word));
const translate = (line) => translateDepotDownloader(words(line));

test("DepotDownloader's lines become ours, and ours accept them", () => {
  const lines = {
    '-app 740 -depot 741 -manifest 18321655889397364980 -dir x':
      'download 740 --depot=741:18321655889397364980 --out=x',
    '-depot 1 2 -manifest 3 4 -APP 740': 'download 740 --depot=1:3 --depot=2:4',
    '-app 1 -beta b -betapassword -p -validate': 'download 1 --branch=b --branch-password=-p --verify',
    '-app 1 -branch b -branchpassword p -verify-all': 'download 1 --branch=b --branch-password=p --verify',
    '-app 1 -os linux -osarch 32 -language german -lowviolence':
      'download 1 --os=linux --arch=32 --language=german --low-violence',
    '-app 1 -all-platforms -all-archs -all-languages': 'download 1 --os=all --arch=all --language=all',
    '-app 1 -use-lancache -filelist f -cellid 0 -max-downloads 8 -debug':
      'download 1 --lancache --filelist=f --cell=0 --concurrency=8 --verbose',
    '-app 1 --json --keep *.cfg -user a': 'download 1 --username=a --json --keep *.cfg',
    '-app 1 -depot 2 -manifest 3 -manifest-only': 'manifest 1 2 --manifest=3',
    '-app 1 -pubfile 5 -dir x': 'workshop 5 --out=x',
    '-app 1 -ugc 5': 'workshop --ugc 5 --app=1',
  };
  for (const [theirs, ours] of Object.entries(lines)) {
    assert.equal(translate(theirs).argv.join(' '), ours);
    assert.deepEqual(parseArguments(words(theirs)).warnings, []);
  }
});

test('a flag that changes nothing here is named in a warning', () => {
  const { argv, warnings } = translate('-pubfile 5 -os linux -loginid 7 -max-servers 9 -no-mobile');
  assert.deepEqual(argv, ['workshop', '5']);
  assert.deepEqual(
    warnings.map((warning) => warning.split(' is ignored')[0]),
    ['-os', '-loginid', '-max-servers', '-no-mobile'],
  );
});

test('a line that cannot mean the same here is refused', () => {
  const lines = {
    '-app 1 -frobnicate': /-frobnicate has no equivalent/,
    '-app 1 -qr -username a': /-qr chooses the account/,
    '-depot 2': /-app is missing/,
    '-app 1 -depot 2 3 -manifest 4': /one id for each/,
    '-app 1 -manifest-only': /exactly one -depot/,
    '-pubfile 5 -manifest-only': /-manifest-only has no equivalent/,
    '-app 1 -password x': /needs -username/,
    '-app 1 -dir': /-dir needs a value/,
    '-app 1 -dir -validate': /-dir needs a value/,
    '-app 1 -pubfile ""': /-pubfile needs a value/,
    '-app 1 -depot 2 -manifest ""': /-manifest needs a value/,
  };
  for (const [line, message] of Object.entries(lines)) {
    assert.throws(() => parseArguments(words(line)), { code: 'usage', message }, line);
  }
});

test('no mistake around a password prints it', () => {
  const mistakes = [
    '-password=s3cret',
    '-passwords3cret',
    '-betapassword:s3cret',
    '-pasword=s3cret',
    '-password my s3cret',
    '-password my -s3cret',
    '--password s3cret',
    '--password=s3cret',
    '-cellid -password s3cret',
  ];
  for (const mistake of mistakes) {
    const isSilent = ({ code, message, hint }) => code === 'usage' && !`${message}${hint}`.includes('s3cret');
    assert.throws(() => parseArguments(words(`-app 1 -username a ${mistake}`)), isSilent, mistake);
  }
});

test('a line runs as it is: -password warns, and -remember-password saves the sign-in', async (t) => {
  const { steam, run, out, assertInstalled } = await setup(t);
  const app = steam.addApp({ id: 10, name: 'Paid', access: 'licence', depots: [{ id: 11, files: { a: 'old' } }] });
  steam.addAccount({ name: 'alice', password: '-s3cret', packages: [app.package] });
  const { id } = steam.depot(11).manifest('public');
  app.publish({ depots: { 11: { a: 'new' } } });
  const line = [...words('-app 10 -username alice -dir'), out];
  const first = await run([...line, ...words(`-depot 11 -manifest ${id} -password -s3cret -remember-password -debug`)]);
  assertInstalled(first, { a: 'old' });
  assert.match(first.stderr, /can see -password/);
  assert.doesNotMatch(first.stdout + first.stderr, /s3cret/);
  assertInstalled(await run(line), { a: 'new' });
});

const settingsIn = async (folder) =>
  (await readAppManifests(folder)).map(({ app, build, branch, language }) => ({ app, build, branch, language }));

const STEAMCMD_KEYS = words(
  'appid Universe name StateFlags installdir LastUpdated LastPlayed SizeOnDisk StagingSize buildid LastOwner ' +
    'DownloadType UpdateResult BytesToDownload BytesDownloaded BytesToStage BytesStaged TargetBuildID ' +
    'AutoUpdateBehavior AllowOtherDownloadsWhileRunning ScheduledAutoUpdate InstalledDepots UserConfig MountedConfig',
);

test('--appmanifest writes what SteamCMD does, and later runs keep it true', async (t) => {
  const { steam, download, out } = await setup(t);
  const depots = [
    { id: 12, files: { a: 'abc' }, manifest: '18321655889397364980' },
    { id: 11, files: { b: 'de' }, manifest: '7' },
  ];
  const app = steam.addApp({ id: 10, name: 'The "Game"', installdir: 'Game', depots });
  const read = () => readFileSync(join(out, 'steamapps/appmanifest_10.acf'), 'utf8');
  assertExit(await download(['--appmanifest']), 0);
  const text = read();
  const pairs = Array.from(text.matchAll(/^\t"(\w+)"(?:\t\t"(.*)")?$/gm), ([, key, value]) => [key, value]);
  assert.deepEqual(
    pairs.map(([key]) => key),
    STEAMCMD_KEYS,
  );
  const state = Object.fromEntries(pairs);
  const values = {
    appid: 10,
    name: 'The \\"Game\\"',
    StateFlags: 4,
    installdir: 'Game',
    buildid: 1000,
    TargetBuildID: 1000,
    SizeOnDisk: 5,
    BytesToStage: 5,
    BytesStaged: 5,
    BytesDownloaded: state.BytesToDownload,
  };
  for (const [key, value] of Object.entries(values)) assert.equal(state[key], String(value), key);
  assert.ok(text.startsWith('"AppState"\n{\n'));
  assert.ok(text.includes('\t\t"12"\n\t\t{\n\t\t\t"manifest"\t\t"18321655889397364980"\n\t\t\t"size"\t\t"3"\n\t\t}\n'));
  assert.ok(text.endsWith('\t"UserConfig"\n\t{\n\t}\n\t"MountedConfig"\n\t{\n\t}\n}\n'));

  const build = app.publish({ branch: 'beta', depots: { 11: { b: 'beta' }, 12: { a: 'abc' } } });
  assertExit(await download(['--branch', 'beta']), 0);
  assert.deepEqual(await settingsIn(out), [{ app: 10, build, branch: 'beta', language: undefined }]);
  app.publish({ depots: { 11: { b: 'newer' } } });
  assertExit(await download(['--depot', '11:7']), 0);
  assert.match(read(), /"buildid"\t\t"0"/);
});

test("--appmanifest never writes through a depot's link", needsLinks, async (t) => {
  const elsewhere = tempFolder();
  const { download } = await setup(t, { files: { a: 'a', steamapps: { link: elsewhere } } });
  assertExit(await download(['--appmanifest']), 6, /in its way/);
  assert.deepEqual(readTree(elsewhere), {});
});

test('real app manifests are read, and have their keys in our order', needsSamples, async () => {
  const samples = Object.entries(expected).filter(([path]) => path.endsWith('.acf'));
  assert.equal(samples.length, 2);
  for (const [path, { appid, buildid, keysInOrder }] of samples) {
    const folder = tempFolder();
    mkdirSync(join(folder, 'steamapps'));
    writeFileSync(join(folder, `steamapps/appmanifest_${appid}.acf`), readSample(path));
    const build = Number(buildid);
    assert.deepEqual(await settingsIn(folder), [{ app: appid, build, branch: undefined, language: 'english' }]);
    const theirs = keysInOrder.map((key) => key.toLowerCase()).filter((key) => key !== 'shareddepots');
    assert.deepEqual(
      STEAMCMD_KEYS.map((key) => key.toLowerCase()).filter((key) => theirs.includes(key)),
      theirs,
    );
  }
});
