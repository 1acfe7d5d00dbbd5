import { sum } from '../base/collections.js';
import { asSteamdlError } from '../base/errors.js';
import { LockLost } from '../base/folder-lock.js';
import { manifestKey } from '../content/catalog.js';
import { targetKey } from '../content/target.js';
import type { Services } from '../transfer/pipeline.js';
import type { Demand } from './disk/room.js';
import { checkSpace, makeRoom, spaceNeeded } from './disk/room.js';
import { clearStaging } from './disk/work-folders.js';
import { appManifestOf, signatureOf } from './export/appmanifest.js';
import type { Goal } from './goal.js';
import { layOutGoal } from './goal.js';
import type { Division } from './in-place/choose.js';
import { adviseOnSpace, divide } from './in-place/choose.js';
import { patchInPlace } from './in-place/patch.js';
import type { InstallOptions } from './intent.js';
import { intentOf } from './intent.js';
import type { Ground } from './plan/assess.js';
import { assess, fitLinks, groundOf, reportLimits } from './plan/assess.js';
import type { Facts } from './plan/facts.js';
import { type Layer, USERS_ORIGIN } from './plan/layout.js';
import type { Plan } from './plan/plan.js';
import { changesFiles, planInstall } from './plan/plan.js';
import { checkSwitchable } from './plan/preflight.js';
import type { Glance } from './plan/settled.js';
import { glance, planIfIdle, settle } from './plan/settled.js';
import type { Folder } from './record/folder.js';
import type { InstallRecord, Intent, RecordedFile } from './record/record.js';
import { sameRecord } from './record/record.js';
import { saveRequest } from './record/requests.js';
import type { InstallResult } from './result.js';
import { preview, summarize } from './result.js';
import { dropUnusedManifests, isAnotherBuild } from './rollback/way-back.js';
import { needsOf } from './stage/donors.js';
import type { Needs } from './stage/needs.js';
import { Stage } from './stage/stage.js';
import { confirmKept } from './switch/confirm.js';
import { draftJournal } from './switch/draft.js';
import type { Journal } from './switch/journal.js';
import { requireNoJournal, switchTo } from './switch/switch.js';
import type { Edits } from './switch/tidy.js';
import { setTimes } from './switch/times.js';

export interface Installed {
  result: InstallResult;
  plan: Plan;
  record: InstallRecord;
}

/** One run's way from a goal to a folder that holds it. */
class Update {
  readonly #key: string;
  readonly #previous: InstallRecord | undefined;
  readonly #intent: Intent;
  readonly #fsync: boolean;
  #layers: Layer[] = [];
  #glance: Glance | undefined;
  #seenAppManifest: string | undefined;

  constructor(
    private readonly folder: Folder,
    private readonly goal: Goal,
    private readonly options: InstallOptions,
    private readonly services: Services,
  ) {
    this.#key = targetKey(goal.target);
    this.#previous = folder.records.get(this.#key);
    this.#intent = intentOf(goal, options, this.#previous);
    this.#fsync = options.fsync ?? true;
  }

  async ifIdle(): Promise<Installed | undefined> {
    const { verify, dryRun } = this.options;
    if (verify || !this.#previous) return undefined;
    this.#glance = await glance(this.folder, this.#previous, this.services.pipeline.workers);
    const plan = this.goal.overlays ? undefined : await planIfIdle(this.folder, this.#intent, this.#glance);
    if (!plan) return undefined;
    const total = sum(plan.kept, ({ size }) => size);
    if (!dryRun) await clearStaging(this.folder, this.#key);
    const result = dryRun
      ? await preview(total, plan, [], { diskSpace: 0, backup: true }, this.services)
      : summarize(total, plan);
    return { result, plan, record: this.#previous };
  }

  async run(): Promise<Installed> {
    const { folder, goal, services } = this;
    const { verify: repair = false, dryRun = false, backup = true, seed = [] } = this.options;
    const intent = this.#intent;
    services.pipeline.workers.start();
    this.#layers = await goal.layers();
    if (goal.target.kind === 'app') this.#seenAppManifest = signatureOf(await appManifestOf(folder, goal.target.app));
    const layout = layOutGoal(folder, goal, this.#layers, intent.lowercase ?? false, services.report);
    intent.depots = goal.depots.filter((depot) => this.#layers.some(({ origin }) => origin === manifestKey(depot)));
    const ground = groundOf(folder, this.#previous, dryRun, this.#glance?.disk);
    const copies = await fitLinks(folder, layout, ground, services.report);
    const total = sum(layout.values(), ({ size }) => size);
    // Files whose layer gives them a time are seen to even when they stay.
    const maySettle = this.#glance && !this.#layers.some(({ modified }) => modified);
    const { settled, open } =
      this.#glance && maySettle
        ? await settle(this.#glance, layout, intent.exec)
        : { settled: [], open: this.#previous?.files ?? [] };
    const facts = await assess(folder, goal, { layout, open, intent, repair, ground }, services);
    const plan = planInstall(facts);
    // Nothing looks up a new file of a depot by its path from here on, and there may be very many.
    for (const { wanted, replaces } of plan.puts) if (!replaces && wanted.layer.depot) layout.delete(wanted.path);
    const setting = {
      key: this.#key,
      paths: settled.length + plan.kept.length + plan.puts.length,
      volumes: ground.volumes,
    };
    const divideBy = (choice: InstallOptions): Division => divide(folder, facts, plan, setting, choice);
    const division = divideBy(this.options);
    const { demand, rest } = division;
    const findNeeds = (files = demand.files): Promise<Needs> =>
      needsOf(folder, files, { ...facts, layers: this.#layers }, seed);
    if (dryRun) {
      const diskSpace = sum((await spaceNeeded(folder, demand)).values(), (bytes) => bytes);
      const needs = await findNeeds(plan.puts.map(({ wanted }) => wanted));
      const result = await preview(total, plan, needs, { diskSpace, backup }, services);
      return { result, plan, record: this.#record(settled.concat(plan.kept), ground) };
    }

    if (changesFiles(plan)) await checkSwitchable(folder, plan, facts.disk, ground.volumes.mounts);
    const stage = await this.#stage(demand, facts, findNeeds).catch((error: unknown) =>
      adviseOnSpace(error, folder, this.options, divideBy),
    );
    const patching = { facts, intent, fsync: this.#fsync, wayBack: this.#wayBack(), findNeeds };
    const patched = await patchInPlace(folder, division, patching, services);
    services.report({ type: 'phase', phase: 'finishing', target: this.#key });
    const record = this.#record(settled.concat(plan.kept, stage.finished, patched.files), ground);
    const draft = (): Journal =>
      draftJournal(rest, stage.finished, ground.volumes, { key: this.#key, backup, wayBack: patched.wayBack });
    const kept = settled.concat(
      plan.kept.filter(({ path }) => layout.has(path)),
      patched.files,
    );
    const edits = await this.#switch(plan, record, draft, () => confirmKept(folder, kept, ground.disk));
    reportLimits(stage.finished, copies, ground, folder, services.report);
    // The build is in place, and the next run does whatever is left of this.
    await setTimes(folder, record, layout, this.#fsync)
      .then(() => (folder.records.get(this.#key) === this.#previous ? undefined : saveRequest(folder, record)))
      .then(() => dropUnusedManifests(folder))
      .catch((error: unknown) => {
        if (error instanceof LockLost) throw error;
        services.report({ type: 'warning', message: asSteamdlError(error).message });
      });
    const [backedUp, replaced] = [
      [...(edits?.saved.keys() ?? [])].sort(),
      patched.discarded.concat(edits?.discarded ?? []).sort(),
    ];
    return { result: { ...summarize(total, plan, stage.meter, patched.meter), backedUp, replaced }, plan, record };
  }

  async #stage(demand: Demand, { layout, exec, hasModes }: Facts, findNeeds: () => Promise<Needs>): Promise<Stage> {
    const { folder, services } = this;
    const settings = { target: this.#key, layout, exec, fsync: this.#fsync, volumes: demand.volumes, hasModes };
    const free = (): Promise<boolean> =>
      makeRoom(folder, demand, services.report, this.goal.isRollback ? this.#key : undefined);
    const fill = async (): Promise<Stage> => {
      for (const { manifest, unsaved } of this.#layers) if (manifest && unsaved) await folder.saveManifest(manifest);
      const stage = new Stage(folder, demand.files, settings, services);
      if (demand.files.length === 0) return stage;
      const needs = await findNeeds();
      services.report({ type: 'phase', phase: 'downloading', target: this.#key });
      await stage.fill(needs);
      return stage;
    };
    if (this.options.spaceCheck !== false && demand.files.length + demand.growth.size > 0)
      await free().then(() => checkSpace(folder, demand));
    return fill().catch(async (error: unknown) => {
      if (asSteamdlError(error).code !== 'disk' || !(await free())) throw error;
      return fill();
    });
  }

  #record(all: RecordedFile[], { abilities }: Ground): InstallRecord {
    const files = this.goal.isRollback ? all.filter(({ origin }) => origin !== USERS_ORIGIN) : all;
    const origins = new Set<string>();
    for (const { origin } of files) origins.add(origin);
    for (const depot of this.#intent.depots) origins.delete(manifestKey(depot));
    const { depots = [], earlierDepots = [] } = this.#previous ?? {};
    const known = [...depots, ...earlierDepots, ...this.#layers.flatMap(({ depot }) => depot ?? [])];
    return {
      ...this.#intent,
      earlierDepots: known.filter((depot) => origins.delete(manifestKey(depot))),
      refused: this.goal.refused?.(),
      complete: true,
      seenAppManifest: this.#seenAppManifest,
      lacks: abilities.lacking(this.#previous?.lacks),
      patching: files.some(({ patching }) => patching) || undefined,
      files: files.sort((a, b) => (a.path < b.path ? -1 : 1)),
    };
  }

  #isUpdate(): boolean {
    return this.#previous !== undefined && (this.goal.isRollback || isAnotherBuild(this.#previous, this.#intent));
  }

  #wayBack(): Journal['wayBack'] {
    const { rollback = true, record = true } = this.options;
    // With no record, nothing says that an earlier way back leads from the build that was there.
    return !rollback || !record || !this.#previous ? 'drop' : this.#isUpdate() ? 'begin' : 'extend';
  }

  async #switch(
    plan: Plan,
    record: InstallRecord,
    draft: () => Journal,
    confirm: () => Promise<void>,
  ): Promise<Edits | undefined> {
    const { folder } = this;
    if (!this.#isUpdate() && !changesFiles(plan)) {
      // Only stamps or what was asked can have changed.
      if (!this.#previous || !sameRecord(this.#previous, record)) await folder.saveRecord(record, this.#fsync);
      await clearStaging(folder, this.#key);
      return undefined;
    }
    return switchTo(folder, record, draft(), { fsync: this.#fsync, report: this.services.report, confirm });
  }
}

/** The one way into a folder: lay out, survey, plan, stage, switch. The caller holds the folder's lock. */
export async function install(
  folder: Folder,
  goal: Goal,
  options: InstallOptions,
  services: Services,
): Promise<Installed> {
  if (!options.dryRun) requireNoJournal(folder);
  const update = new Update(folder, goal, options, services);
  return (await update.ifIdle()) ?? update.run();
}
