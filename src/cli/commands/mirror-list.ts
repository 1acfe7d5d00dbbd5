import { groupBy, unique } from '../../base/collections.js';
import { formatBytes } from '../../base/text.js';
import { out } from '../../targets/options.js';
import type { listMirror } from '../../tasks/list-mirror.js';
import { command, folderOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { nameApp } from '../text/describe-install.js';
import { table } from '../text/table.js';
import { isTerminalNarrow } from '../text/width.js';

type Listing = Awaited<ReturnType<typeof listMirror>>;
type Listed = Listing['builds'][number];

const HEADINGS = ['>BUILD', 'MIRRORED', '>SIZE'];

const figures = ({ build, mirrored, storedSize }: Listed): (string | number)[] => [
  build,
  mirrored.slice(0, 10),
  formatBytes(storedSize),
];
const depotsOf = ({ depots }: Listed): string => unique(depots.map(({ id }) => id)).join();

function inOneTable(builds: Listed[]): string[] {
  return table(
    ['>APP', 'BRANCH', ...HEADINGS, 'DEPOTS', 'LATEST', 'NAME'],
    builds.map((one) => [one.app, one.branch, ...figures(one), depotsOf(one), one.latestFor.join(), one.name]),
  );
}

function byBranch(builds: Listed[]): string[] {
  const groups = [...groupBy(builds, (one) => `${nameApp(one)}, ${one.branch}`)];
  return groups.flatMap(([heading, some], index) => [
    ...(index > 0 ? [''] : []),
    heading,
    ...table(
      [...HEADINGS, 'LATEST', 'DEPOTS'],
      some.map((one) => [...figures(one), one.latestFor.join(), depotsOf(one)]),
    ),
  ]);
}

function namedManifests(builds: Listed[]): string[] {
  const rows = builds.flatMap(({ app, build, named = [] }) =>
    named.map(({ id, manifest }) => [app, build, id, manifest]),
  );
  if (rows.length === 0) return [];
  return [
    '',
    'Named manifests, which stay until "mirror prune --named":',
    ...table(['>APP', '>LISTED WITH', '>DEPOT', 'MANIFEST'], rows),
  ];
}

function itemTable(items: NonNullable<Listing['items']>): string[] {
  return table(
    ['>ITEM', '>APP', 'MIRRORED', '>SIZE', 'LATEST', 'TITLE'],
    items.map((one) => [
      one.item,
      one.app,
      one.mirrored.slice(0, 10),
      formatBytes(one.storedSize),
      one.latest ? 'yes' : '',
      one.title,
    ]),
  );
}

function describe({ builds, items }: Listing): string[] {
  if (items && builds.length === 0) return itemTable(items);
  const ofApps = [...(isTerminalNarrow() ? byBranch(builds) : inOneTable(builds)), ...namedManifests(builds)];
  return items ? [...ofApps, '', ...itemTable(items)] : ofApps;
}

export const mirrorListCommand = command({
  usage: 'mirror list [dir]',
  summary: "list a mirror's builds and Workshop items",
  flags: { ...out('the mirror (the same as [dir])') },
  examples: ['mirror list ./mirror', 'mirror list https://mirror.example/steam'],
  async run(invocation) {
    const { listMirror } = await import('../../tasks/list-mirror.js');
    const json = await withoutAccount(invocation, (run) => listMirror(run, folderOf(invocation)));
    return { json, text: () => describe(json) };
  },
});
