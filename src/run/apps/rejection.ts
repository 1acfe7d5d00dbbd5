import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { unlessFails } from '../../base/errors.js';
import { manifestKey } from '../../content/catalog.js';
import { depotLayer, MANIFESTS_AT_ONCE } from '../../install/goal.js';
import type { Folder } from '../../install/record/folder.js';
import type { InstallRecord } from '../../install/record/record.js';
import { isAnotherBuild } from '../../install/rollback/data.js';
import { contentOf, findRejected, type Rejected } from '../../install/rollback/rejected.js';
import type { Run } from '../client.js';
import type { Resolved } from '../requests/resolve.js';

type Offer = Pick<Resolved, 'request' | 'build' | 'source'>;

/** Under new manifests, only reading those tells whether the files are a rejected build's. */
async function byContent(
  run: Run,
  folder: Folder,
  record: InstallRecord,
  { build, source }: Offer,
): Promise<Rejected | undefined> {
  if (!record.rejected?.some(({ content }) => content)) return undefined;
  const loading = pLimit(MANIFESTS_AT_ONCE).map(build.depots, (depot) =>
    abortable(depotLayer(folder, source, depot), run.signal),
  );
  const layers = await unlessFails(loading, 'no-access');
  const content = layers && contentOf(layers, record.selection);
  return content ? record.rejected.find((one) => one.content === content) : undefined;
}

/** If the folder was rolled back from this build's files, and the request does not insist: says so, and gives the entry for it. */
export async function rejectionOf(run: Run, folder: Folder, offer: Offer): Promise<Rejected | undefined> {
  const { takeRejected, locked, selection, app, build: named } = offer.request;
  const {
    catalog: { name, branch, build },
    depots,
  } = offer.build;
  const record = folder.records.get(String(app));
  if (
    !record?.rejected ||
    takeRejected ||
    locked ||
    named !== undefined ||
    selection.depots?.some(({ manifest }) => manifest)
  )
    return undefined;
  if (!isAnotherBuild(record, { ...record, target: { kind: 'app', app, name, branch, build }, depots }))
    return undefined;
  const found = findRejected(record.rejected, build, depots) ?? (await byContent(run, folder, record, offer));
  if (!found) return undefined;
  const same = found.build === build ? '' : ` Build ${build} has the same files.`;
  const message = `App ${app} was rolled back from build ${found.build}, so that build is skipped until Steam has a newer one.${same} To take that build anyway: --take-rejected`;
  run.report({ type: 'notice', message });
  return found.build === build && !found.isPast
    ? found
    : { ...found, build, manifests: depots.map(manifestKey), isPast: undefined };
}
