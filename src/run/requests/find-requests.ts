import { existsSync } from 'node:fs';
import { definedOnly } from '../../base/collections.js';
import { hasCode, type SteamdlError, usageError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { absoluteAddress, isUrl, localPath } from '../../base/paths.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { CONFIG_FILE } from '../../targets/config-keys.js';
import type { TargetOptions } from '../../targets/options.js';
import { rememberedRequests } from '../../targets/remembered.js';
import type { AppRequest } from '../../targets/request.js';
import { checkOptions } from '../../targets/request.js';
import type { AppEntry, Order } from '../../targets/settings.js';
import type { Run } from '../client.js';
import { holdsItems, holdsMirror } from '../folder-kind.js';
import type { Outcome } from '../outcome.js';
import { findApp } from './find-app.js';
import { expandAddress } from './resolve.js';

/** Options are checked first, as finding an app by its name connects. */
export async function findRequest(run: Run, name: number | string, options: TargetOptions): Promise<AppRequest> {
  const settled = await checkOptions(options, run.report);
  return { ...settled, app: await findApp(run, name, options.offline) };
}

/** A name that leads to no app fails that target alone. */
async function tryRequest(run: Run, { app, ...options }: AppEntry): Promise<Outcome<AppRequest>> {
  try {
    return { result: await findRequest(run, app, options) };
  } catch (error) {
    if (!hasCode(error, 'not-found', 'network')) throw error;
    return { error };
  }
}

/** `-o` picks the targets whose own folder it is. If there are none, it is the folder of them all. */
function appsAt({ apps, options: { out } }: Order, report: Report): AppEntry[] {
  if (out === undefined || !apps.some((asked) => asked.out)) return apps;
  const ownFolder = ({ app, branch = DEFAULT_BRANCH, out = '' }: AppEntry): string =>
    out && expandAddress(out, { app, branch });
  const picked = apps.filter((asked) => ownFolder(asked) === absoluteAddress(out));
  if (picked.length > 0) return picked;
  report({ type: 'notice', message: `Taking the targets of ${CONFIG_FILE}, with ${out} in place of their "out".` });
  return apps;
}

/** Says what the folder is instead, as a wrong folder is the likelier mistake. */
async function noAppNamed(out: string | undefined): Promise<SteamdlError> {
  const noApp = (finding: string, hint: string): SteamdlError => usageError(`No app was named${finding}.`, hint);
  const named = 'Name one, as in "steamdl download 1007"';
  if (out === undefined)
    return noApp(
      '',
      `${named}; or set STEAMDL_APP; or list targets in steamdl.json; or give -o a folder that holds an install or a mirror.`,
    );
  if (isUrl(out)) return noApp(', and the mirror follows no app', `${named}.`);
  if (await holdsItems(out))
    return noApp(`, and ${out} holds Workshop items`, `To update them: steamdl workshop -o ${out}`);
  if (await holdsMirror(out))
    return noApp(
      `, and ${out} is a mirror`,
      `To update it: steamdl mirror -o ${out}. To install from it, name an app and give --from ${out}`,
    );
  const finding = existsSync(localPath(out)) ? 'has no saved app for this command' : 'does not exist';
  return noApp(`, and ${out} ${finding}`, `${named}, or set STEAMDL_APP; or check the path.`);
}

/** With no app in the order, `remembered` gives those that its folder remembers. */
export async function findRequests(
  run: Run,
  order: Order,
  remembered = ({ report }: Run, options: TargetOptions): Promise<AppRequest[]> => rememberedRequests(options, report),
): Promise<Outcome<AppRequest>[]> {
  const options = definedOnly(order.options);
  const requests =
    order.apps.length > 0
      ? await Promise.all(
          appsAt(order, run.report).map((asked) => tryRequest(run, { ...asked, ...options, app: asked.app })),
        )
      : (await remembered(run, options)).map((result) => ({ result }));
  if (requests.length > 0) return requests;
  throw await noAppNamed(options.out);
}
