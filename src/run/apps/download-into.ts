import type { Report } from '../../base/events.js';
import { listSome, sameName } from '../../base/text.js';
import { DEFAULT_BRANCH, type DepotRef } from '../../content/catalog.js';
import { refOf } from '../../content/choice/choose.js';
import { DEFAULT_LANGUAGE } from '../../content/selection.js';
import type { AppTarget } from '../../content/target.js';
import { appManifestPath, readAppManifests } from '../../install/export/appmanifest.js';
import type { Goal } from '../../install/goal.js';
import { goalOfRecord } from '../../install/goal.js';
import { install } from '../../install/install.js';
import { adoptItems, forgetOwnRecords } from '../../install/mods/adopt.js';
import type { Peer } from '../../install/prepare/peers.js';
import type { Folder } from '../../install/record/folder.js';
import { skipsHeld } from '../../install/record/hold.js';
import { type InstallRecord, withoutItems } from '../../install/record/record.js';
import { recoverRecord } from '../../install/record/recover.js';
import { hasLostCapitals, recordRenames } from '../../install/record/renamed.js';
import { isAnotherBuild } from '../../install/rollback/data.js';
import { withRejected } from '../../install/rollback/rejected.js';
import type { Run } from '../client.js';
import { servicesOf } from '../folders.js';
import { tellOmissions } from '../mods/find.js';
import { withMods } from '../mods/goal.js';
import { planMods } from '../mods/plan.js';
import type { Outcome } from '../outcome.js';
import type { Resolved } from '../requests/resolve.js';
import { tellChoices } from '../requests/resolve.js';
import { incomplete, skippedDepots } from './gather.js';
import { appGoal } from './goal.js';
import { goingBack, warnIfUnasked } from './going-back.js';
import { pack, writeSteamCmdRecord } from './packaging.js';
import { rejectionOf } from './rejection.js';
import type { DownloadResult } from './result.js';
import { downloadResult, unchangedResult } from './result.js';

interface Settings {
  branch: string;
  build: number;
  OS?: string;
  language: string;
}

function settingsOf({ target, selection }: InstallRecord | Goal): Settings {
  const { branch, build } = target as AppTarget;
  return { branch, build, OS: selection.os, language: selection.language ?? DEFAULT_LANGUAGE };
}

/** What SteamCMD's record says of a folder that has none of ours. */
async function adoptedSettings({ root }: Folder, app: number, report: Report): Promise<Settings | undefined> {
  const listed = (await readAppManifests(root)).find((one) => one.app === app);
  if (listed?.isDamaged)
    report({
      type: 'warning',
      message: `${appManifestPath(root, app)} is empty or damaged, so the folder's earlier branch is not known.`,
    });
  if (listed?.build === undefined) return undefined;
  return {
    branch: listed.branch ?? DEFAULT_BRANCH,
    build: listed.build,
    language: listed.language ?? DEFAULT_LANGUAGE,
  };
}

function noteChanges(previous: Settings | undefined, next: Settings, out: string, report: Report): void {
  for (const setting of ['branch', 'OS', 'language'] as const) {
    const [before, after] = [previous?.[setting], next[setting]];
    if (before && after && !sameName(before, after))
      report({ type: 'notice', message: `The ${setting} of ${out} changes from ${before} to ${after}.` });
  }
}

function warnOfNoEffect(flag: string, advice: string, report: Report): void {
  report({ type: 'warning', message: `${flag} has no effect on this run. ${advice}` });
}

/** Brings an open folder to a build, then writes what else was asked for. */
export async function downloadInto(
  run: Run,
  resolved: Resolved,
  folder: Folder,
  peer?: Peer,
): Promise<Outcome<DownloadResult>> {
  const { request, source, build, out } = resolved;
  const services = servicesOf(run, source);
  const describe = (listed: DepotRef): DepotRef | undefined => {
    const known = resolved.listed.depots.find(({ id }) => id === listed.id);
    // Another program's files for another system or language are not ours to delete.
    if (known && !build.depots.some(({ id }) => id === listed.id) && !build.spares(listed)) return undefined;
    return known ? { ...refOf(known), manifest: listed.manifest, branch: listed.branch } : listed;
  };
  await recoverRecord(folder, request.app, { dryRun: request.dryRun, os: build.os, describe }, services);
  const recorded = folder.records.get(String(request.app));
  // A game may need its capitals, so one renamed file must not turn all new ones to lower case.
  if (recorded?.appmanifest && hasLostCapitals(folder, recorded))
    await recordRenames(folder, String(request.app), request);
  const previous = folder.records.get(String(request.app));
  if (previous && skipsHeld(folder, run.report)) {
    if (request.verify)
      warnOfNoEffect('--verify', `To repair a held folder: steamdl verify --repair ${out}`, run.report);
    if (request.narrow) warnOfNoEffect('--narrow', 'Give it again once the folder is no longer held.', run.report);
    run.onInstalled?.(out, previous, request.selection);
    return { result: { ...unchangedResult(previous, out), heldBack: true } };
  }
  const rejection = await rejectionOf(run, folder, resolved);
  if (rejection && request.narrow) warnOfNoEffect('--narrow', 'Give it again with the next build.', run.report);
  const refused = rejection ? [] : [...build.unavailable];
  const game =
    previous && rejection
      ? {
          ...goalOfRecord(folder, withoutItems(previous), services, request.lowercase ?? previous.lowercase),
          rejected: withRejected(previous.rejected ?? [], [rejection]),
        }
      : appGoal(run, resolved, folder, refused);
  const moves = !previous || isAnotherBuild(previous, { ...previous, ...game });
  const plan = await planMods(run, folder, request, rejection ? 'waits' : moves ? 'moves' : 'stays', services);
  const goal = plan ? await withMods(folder, game, plan, services) : game;
  if (previous) await adoptItems(folder, previous, goal, { report: run.report, dryRun: request.dryRun });
  const before = previous ? settingsOf(previous) : await adoptedSettings(folder, request.app, run.report);
  noteChanges(before, settingsOf(goal), out, run.report);
  const back = goingBack(goal, previous, before);
  const subject = `App ${request.app} in ${out}`;
  if (back.older) warnIfUnasked(request, subject, `from build ${before?.build} to ${build.catalog.build}`, run.report);
  if (back.olderItems)
    warnIfUnasked(request, subject, `to older versions of these mods: ${listSome(back.olderItems)}`, run.report);
  const installed = await install(folder, goal, { ...request, peer }, services);
  run.onInstalled?.(out, installed.record, request.selection);
  const current = folder.records.get(String(request.app));
  if (current && !request.dryRun && request.record !== false) await forgetOwnRecords(folder, current, run);
  const heldBack = rejection !== undefined || plan?.verdicts.some(({ kind }) => kind === 'keep');
  const result = {
    ...downloadResult(installed, previous, out, skippedDepots(resolved, refused)),
    ...back,
    ...(heldBack && { heldBack }),
  };
  if (result.changed) tellChoices(run, build);
  if (result.changed && plan) tellOmissions(plan.mods.found, run.report);
  if (refused.length > 0 || request.dryRun || result.staged) return { result, error: incomplete(request.app, refused) };
  await writeSteamCmdRecord(folder, installed.record, source, result.changed, rejection ? undefined : resolved.listed);
  return { result: { ...result, archive: await pack(run, resolved, folder, installed.record, result.modified) } };
}
