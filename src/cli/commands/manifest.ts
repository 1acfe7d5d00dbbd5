import { usageError } from '../../base/errors.js';
import { formatBytes, plural } from '../../base/text.js';
import type { Values } from '../../targets/option-kinds.js';
import { BRANCH, CONNECTION, DEPOTS, FILES, LISTING, LOCKED, SOURCE } from '../../targets/options.js';
import type { ListedFile, ManifestListing } from '../../tasks/manifest.js';
import type { Answer, Invocation } from '../command.js';
import { command, namesOf } from '../command.js';
import { withClient } from '../connect.js';
import { tableOf } from '../text/table.js';
import { isTerminalNarrow } from '../text/width.js';

function row({ path, type, size, sha1, executable, linkTarget }: ListedFile): (string | number)[] {
  if (type === 'directory') return ['', '', 'dir', `${path}/`];
  return type === 'symlink'
    ? ['', '', 'link', `${path} -> ${linkTarget}`]
    : [size, isTerminalNarrow() ? sha1.slice(0, 8) : sha1, executable ? 'exec' : 'file', path];
}

function* describe({
  depot,
  manifest,
  created,
  size,
  downloadSize,
  namesEncrypted,
  files,
}: ManifestListing): Generator<string> {
  const count = plural(files.filter(({ type }) => type !== 'directory').length, 'file');
  yield* [
    `Depot ${depot}, manifest ${manifest}, created ${isTerminalNarrow() ? created.slice(0, 10) : created}`,
    `${count} listed; the depot is ${formatBytes(size)} on disk, ${formatBytes(downloadSize)} to download`,
    '',
  ];
  yield* tableOf(['>SIZE', 'SHA-1', 'TYPE', namesEncrypted ? 'ENCRYPTED NAME' : 'PATH'], files, row);
}

async function list(invocation: Invocation<Values<typeof LISTING>>): Promise<ManifestListing> {
  const {
    args: [app, depot],
    flags,
  } = invocation;
  if (flags.file && app !== undefined) throw usageError('Give either --file or an app and a depot, not both.');
  if (flags.file) return (await import('../../tasks/read-manifest.js')).readManifest(invocation, flags.file, flags);
  if (app === undefined || depot === undefined) {
    throw usageError('manifest needs an app, or --file.', "An app's depots are listed by: steamdl info <app>");
  }
  const { manifest } = await import('../../tasks/manifest.js');
  return withClient(invocation, (run, options) => manifest(run, app, depot, options));
}

async function listAll(invocation: Invocation<Values<typeof LISTING>>, app: string): Promise<Answer> {
  const { manifest, save } = invocation.flags;
  if (manifest ?? save)
    throw usageError(
      `--${manifest ? 'manifest' : 'save'} needs a depot.`,
      "An app's depots are listed by: steamdl info <app>",
    );
  const { manifests } = await import('../../tasks/manifests.js');
  const json = await withClient(invocation, (run, options) => manifests(run, app, options));
  function* text(): Generator<string> {
    for (const [index, listing] of json.manifests.entries()) {
      if (index > 0) yield '';
      yield* describe(listing);
    }
  }
  return { json, text };
}

export const manifestCommand = command({
  usage: 'manifest [app] [depot]',
  summary: 'list the files of an app, or of one depot',
  flags: { ...LISTING, ...BRANCH, ...DEPOTS, ...FILES, ...SOURCE, ...LOCKED, ...CONNECTION },
  examples: ['manifest 1007', 'manifest 1007 1006 --save 1006.manifest', 'manifest --file 1006.manifest'],
  ignores({ args, flags }) {
    const forSteam = { ...BRANCH, ...DEPOTS, ...SOURCE, ...LOCKED, ...CONNECTION };
    if (flags.file) return { names: namesOf(forSteam, 'offline', 'anonymous'), when: 'with --file' };
    // They still choose among a mirror's builds.
    return args.length > 1 && !flags.from && { names: namesOf(DEPOTS), when: 'when a depot is named' };
  },
  async run(invocation) {
    const [app, depot] = invocation.args;
    if (app !== undefined && depot === undefined && !invocation.flags.file) return listAll(invocation, app);
    const listing = await list(invocation);
    return { json: listing, text: () => describe(listing) };
  },
});
