import { gzipSync } from 'node:zlib';
import { appInfoHash } from '../cm/pics.js';
import { httpServer } from './serve.js';

function appInfoAt(path, catalogue) {
  const [, id, hash] = path.match(/^\/appinfo\/(\d+)\/sha\/([0-9a-f]{40})\.txt\.gz$/) ?? [];
  const info = catalogue.apps.get(Number(id))?.info();
  if (!info || appInfoHash(info).toString('hex') !== hash) return undefined;
  return gzipSync(info.at(-1) === 0 ? info.subarray(0, -1) : info);
}

/** Serves what Steam hands out by URL: UGC, Cloud saves and large app info. */
export function fileHost({ log, faults, userContent, catalogue }) {
  return httpServer({
    log,
    describe: () => ({ kind: 'file' }),
    answer({ path }) {
      const body = userContent.hosted.get(path) ?? appInfoAt(path, catalogue);
      return body ? { body } : { status: 404 };
    },
    faultFor: (request) => faults.file?.(request),
  });
}
