// A manager restarts its server whenever the build on offer is not the folder's. So a folder that app_update would leave
// as it is must be offered its own build.

import { asSteamdlError } from '../../../base/errors.js';
import { sameName } from '../../../base/text.js';
import type { ProductSheet } from '../../../tasks/product.js';
import { folderInLibrary, type HeldApp, heldApp } from '../../../tasks/steam-library.js';
import { namedServer, notedFolders } from './known-folders.js';
import type { Session } from './session.js';

type Branch = ProductSheet['branches'][number];
type Install = HeldApp & { dir: string; build: number };

/** Whether app_update would keep the folder from this build. */
export function declines({ flags }: Session, held: HeldApp, { name, build = 0 }: Branch): boolean {
  const isRejected = !flags.takeRejected && sameName(name, held.branch ?? 'public') && held.rejected.includes(build);
  return build !== held.build && (held.isOnHold || isRejected);
}

/** The installs that the caller may mean. */
async function installsOf({ forcedFolder, places }: Session, app: number, installDir: string): Promise<Install[]> {
  const at = async (dir: string, root = dir): Promise<Install[]> => {
    const held = await heldApp(root, dir, app);
    return held?.build === undefined ? [] : [{ ...held, build: held.build, dir }];
  };
  const named = forcedFolder ?? (await namedServer(places));
  const meant = named ? await at(named) : [];
  if (forcedFolder || meant.length > 0) return meant;
  const noted = (await notedFolders(places, app)).map((dir) => at(dir));
  return (await Promise.all([at(folderInLibrary(places.data, app, installDir), places.data), ...noted])).flat();
}

/** The branches that are to show another build than they have. Where folders disagree, none may miss an update. */
export async function stayingBuilds(session: Session, app: number, sheet: ProductSheet): Promise<Branch[]> {
  const installs = await installsOf(session, app, sheet.installDir).catch((error: unknown): Install[] => {
    session.warn(`A hold or a rollback of app ${app} could not be looked for. ${asSteamdlError(error).message}`);
    return [];
  });
  const first = installs.find((one) => sheet.branches.some((branch) => declines(session, one, branch)));
  if (!first) return [];
  const { dir, build } = first;
  const agreed = sheet.branches.filter((branch) =>
    installs.every((one) => one.build === build && declines(session, one, branch)),
  );
  const outcome =
    agreed.length > 0
      ? "That build is shown in place of Steam's."
      : 'Other folders have the app too, so the latest build is shown. Name the one that is meant with: steamdl shim <dir> --server <folder>';
  session.warn(`${dir} stays on build ${build}, as it is held or was rolled back. ${outcome}`);
  return agreed.map((branch) => ({ ...branch, build }));
}
