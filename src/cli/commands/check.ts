import { nameItem, sameName } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, LOCKED, out, REJECTED, SOURCE, WORKSHOP } from '../../targets/options.js';
import type { CheckResult } from '../../tasks/check.js';
import type { ItemCheck, ItemsCheck } from '../../tasks/check-items.js';
import type { AppOutcome, Order, Run } from '../../tasks/connect.js';
import { command, type Invocation, UPDATE_FOUND } from '../command.js';
import { withApps } from '../connect.js';
import { warnIgnored } from '../dropped.js';
import { answerFor } from '../outcomes.js';
import { describeItems, describeLeft, describeLeftMods } from '../text/describe-install.js';
import { withTypedPath } from '../text/typed-path.js';

const APP_FLAGS = { ...BRANCH, ...DEPOTS, build: SOURCE.build, ...WORKSHOP };

function stateOf({ upToDate, installed, older }: Pick<ItemCheck, 'upToDate' | 'installed' | 'older'>): string {
  if (upToDate) return 'is up to date';
  if (older) return 'would go back to an older version';
  return installed ? 'has an update' : 'is not installed';
}

function describe(result: CheckResult): string[] {
  return [...describeUpdates(result), ...describeLeftMods(result.left)];
}

function describeUpdates(result: CheckResult): string[] {
  const { app, out, installed, latest, items = [] } = result;
  const stale = items.filter(({ upToDate }) => !upToDate);
  const lines = stale.map((item) => `  ${nameItem(item)} ${stateOf(item)}`);
  if (app === 0)
    return [`The Workshop items in ${out} ${stale.length > 0 ? 'have updates' : 'are up to date'}`, ...lines];
  const change = stale.every(({ older }) => older) ? 'would go back to older mods' : 'has updates of its mods';
  if (stale.length > 0 && installed === latest) return [`App ${app} ${change} in ${out}`, ...lines];
  return [...describeGame(result), ...(installed === null ? [] : lines)];
}

function describeGame(result: CheckResult): string[] {
  const { app, branch, out, installed, installedBranch, latest, upToDate, older } = result;
  if (upToDate && installed !== latest) return [`App ${app} stays at build ${installed} in ${out}`];
  if (upToDate) return [`App ${app} is up to date: ${out} has ${branch} build ${latest}`];
  if (installedBranch && !sameName(installedBranch, branch)) {
    return [
      `App ${app} in ${out} is on ${installedBranch}, at build ${installed}, and ${branch} is at build ${latest}`,
      `  To check that branch, give --branch ${installedBranch}, or name no app`,
    ];
  }
  const held = installed === latest ? 'files that differ from that build' : `build ${installed}`;
  const state = installed === null ? `it is not installed in ${out}` : `${out} has ${held}`;
  return [`App ${app} ${older ? 'would go back' : 'has an update'}: ${branch} is at build ${latest}, and ${state}`];
}

function describeItem(result: ItemCheck): string[] {
  return [`${nameItem(result)} ${stateOf(result)} in ${result.out}`];
}

/** A folder of mods is looked at when it is all that the user has pointed to. */
async function checkAll(
  invocation: Invocation,
  run: Run,
  order: Order,
): Promise<[AppOutcome<CheckResult>[], ItemsCheck?]> {
  const { check } = await import('../../tasks/check.js');
  const { namedApps } = await import('../../tasks/connect.js');
  const { holdsInstall, holdsItems } = await import('../../tasks/folder-kind.js');
  const { args, flags } = invocation;
  const { out = '.' } = flags;
  const isUnnamed = namedApps(args).length === 0;
  const meansFolder = flags.out === undefined ? order.apps.length === 0 : isUnnamed;
  if (!meansFolder || !(await holdsItems(out)))
    return [await check(run, { ...order, isFromConfig: isUnnamed && order.apps.length > 0 })];
  const { checkItems } = await import('../../tasks/check-items.js');
  const hasApps = await holdsInstall(out);
  const { from, offline, locked } = flags;
  if (!hasApps) warnIgnored(invocation, APP_FLAGS, 'for a folder of Workshop items');
  return [hasApps ? await check(run, order) : [], await checkItems(run, out, { from, offline, locked })];
}

export const checkCommand = command({
  usage: 'check [app...]',
  summary: 'exit 100 if a folder or mirror needs an update',
  flags: {
    ...BRANCH,
    ...DEPOTS,
    ...SOURCE,
    ...LOCKED,
    ...REJECTED,
    ...WORKSHOP,
    ...out('the install, folder of mods or mirror'),
    ...CONNECTION,
  },
  examples: ['check -o ./server', 'check 740 -o ./mirror --json'],
  async run(invocation) {
    const [apps, mods] = await withApps(invocation, (run, order) => checkAll(invocation, run, order));
    const { items = [], left = [] } = mods ?? {};
    const ofApps = answerFor(apps, withTypedPath(invocation, describe));
    const describeOne = withTypedPath(invocation, describeItem);
    const ofItems = answerFor(items, describeOne, 'items');
    const failures = [ofApps, ofItems].flatMap(({ json }) => json.failures ?? []);
    return {
      json: { ...ofApps.json, ...(mods && { ...ofItems.json, left }), ...(failures.length > 0 && { failures }) },
      text: () => [
        ...ofApps.text(),
        ...describeItems(
          items.flatMap(({ result }) => result ?? []),
          ({ upToDate }) => upToDate,
          describeOne,
        ),
        ...describeLeft(left),
      ],
      errors: [ofApps, ofItems].flatMap(({ errors = [] }) => errors),
      exitCode: [...apps, ...items].some(({ result }) => result?.upToDate === false) ? UPDATE_FOUND : 0,
      summary: true,
    };
  },
});
