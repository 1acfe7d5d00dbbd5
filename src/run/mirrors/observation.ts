import { abortable } from '../../base/async.js';
import { unlessFails } from '../../base/errors.js';
import { sameBuild } from '../../content/catalog.js';
import { lookUp } from '../../mirror/index/builds.js';
import { type BranchObservation, observationIn } from '../../mirror/index/entries.js';
import { isNarrow, namesManifests } from '../../mirror/index/latest.js';
import { openStore } from '../../mirror/store/open.js';
import type { Run } from '../client.js';
import type { Resolved } from '../requests/resolve.js';

/** Whether a target's branch is known to have pointed at its build, and when. It was resolved no earlier than `began`. */
export async function observeBranch(
  run: Run,
  { request, listed }: Resolved,
  began: number,
): Promise<BranchObservation | undefined> {
  const { app, selection, from, locked, offline } = request;
  if (namesManifests(selection)) return undefined;
  const query = { branch: listed.branch, selection };
  const theirs = from === undefined ? undefined : await lookUp(await openStore(from, run.client.link), app, query);
  if (theirs || offline)
    return theirs && sameBuild(theirs.catalog, listed) ? observationIn(theirs.build, selection) : undefined;
  if (locked) {
    const current = await unlessFails(
      abortable(run.client.source.catalog(app, request), run.signal),
      'not-found',
      'no-access',
    );
    if (!current || !sameBuild(current, listed)) return undefined;
  }
  return { time: began, narrow: isNarrow(selection), by: 'this-run' };
}
