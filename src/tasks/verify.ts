import { abortable } from '../base/async.js';
import type { Context } from '../base/events.js';
import { targetKey } from '../content/target.js';
import type { Part } from '../install/mods/parts.js';
import { addUp, partsOf } from '../install/mods/parts.js';
import { readFolder, requireRecords } from '../install/open.js';
import type { Verification } from '../install/verify.js';
import { verifyFolder } from '../install/verify.js';
import { WorkerPool } from '../transfer/worker-pool.js';

type Verified = Verification & { checked: number };

/** Needs no network, and changes nothing. */
export async function verify({ report, signal }: Context, root: string): Promise<Verified> {
  const workers = new WorkerPool();
  try {
    workers.start();
    const { parts, absent } = await partsOf(root, report);
    const found: [Part, Verified][] = [];
    for (const part of parts) {
      const folder = await readFolder(part.root, report);
      const target = requireRecords(folder)
        .map(({ target }) => targetKey(target))
        .join();
      found.push([part, await abortable(verifyFolder(folder, { workers, target, report, signal }), signal)]);
    }
    return addUp({ ok: absent.length === 0, missing: absent, damaged: [], kept: [], checked: 0 }, found);
  } finally {
    await workers.close();
  }
}
