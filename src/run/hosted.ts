import { damaged } from '../base/errors.js';
import { type HostedFile, hostedOrigin } from '../content/hosted.js';
import { foldedPath } from '../install/paths.js';
import { foldsCase, type Layer } from '../install/plan/layout.js';
import type { InstallRecord } from '../install/record/record.js';

/** An uploader's name for a file as a path inside the folder. A Cloud root such as `%WinAppData%` becomes a folder. */
export function hostedPath(name: string): string {
  const names = name
    .replace(/^%(\w+)%/, '_$1_/')
    .replace(/^[a-z]:/i, '')
    .split(/[\\/]/)
    .filter((part) => !/^[. ]*$/.test(part))
    .map((part) => part.replace(/[<>:"|?*\p{Cc}]/gu, '_'));
  return names.join('/').replace(/^\.steamdl/i, '_$&') || 'file';
}

/** Lets files that have a URL go through the planner like a depot's. */
export function hostedLayers(files: HostedFile[], previous: Pick<InstallRecord, 'files'> | undefined): Layer[] {
  const installed = new Map(previous?.files.map((file) => [file.path, file]));
  const names = new Map<string, string>();
  return files.map((file): Layer => {
    const path = hostedPath(file.name);
    const place = foldsCase() ? foldedPath(path) : path;
    if (names.has(place)) {
      throw damaged(`The files "${names.get(place)}" and "${file.name}" would both be saved as "${path}".`);
    }
    names.set(place, file.name);
    const origin = hostedOrigin(file);
    // Where Steam gives no hash, the record has the one that this revision had when it was fetched.
    const atPath = installed.get(path) ?? installed.get(path.toLowerCase());
    const known = atPath?.origin === origin ? atPath : undefined;
    const sha1 = file.sha1 ?? known?.sha1 ?? '';
    const size = file.size || (file.sha1 ? 0 : (known?.size ?? 0));
    const entries = [{ path, size, sha1, flags: 0, chunks: [], linkTarget: '' }];
    return { origin, entries, hosted: file };
  });
}
