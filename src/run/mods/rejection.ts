import pLimit from 'p-limit';
import { abortable } from '../../base/async.js';
import { groupBy } from '../../base/collections.js';
import { unlessFails } from '../../base/errors.js';
import { listSome, nameItem } from '../../base/text.js';
import { type Item, isHosted, originOf } from '../../content/items.js';
import { depotLayer, MANIFESTS_AT_ONCE } from '../../install/goal.js';
import type { Folder } from '../../install/record/folder.js';
import { type ItemVersion, versionsNotIn } from '../../install/record/items.js';
import type { InstallRecord } from '../../install/record/record.js';
import { contentOf } from '../../install/rollback/rejected.js';
import type { ContentOptions } from '../../targets/options.js';
import type { Services } from '../../transfer/pipeline.js';

/** The ids of those of these items whose files the folder was rolled back from, unless the request insists on them. */
export async function rejectedAmong(
  offered: readonly Item[],
  { folder, record, installed }: { folder: Folder; record?: InstallRecord; installed: readonly ItemVersion[] },
  { takeRejected, locked }: ContentOptions,
  { source, signal, report }: Services,
): Promise<Set<string>> {
  if (!record?.rejectedItems || takeRejected || locked) return new Set();
  const rejected = groupBy(record.rejectedItems, ({ id }) => id);
  const isRejected = async ({ id, origin, content }: Item & ItemVersion): Promise<boolean> => {
    const versions = rejected.get(id) ?? [];
    if (versions.some((one) => one.origin === origin)) return true;
    if (isHosted(content) || !versions.some((one) => one.content)) return false;
    const layer = await unlessFails(abortable(depotLayer(folder, source, content), signal), 'no-access');
    return layer !== undefined && versions.map((one) => one.content).includes(contentOf([layer], {}));
  };
  const news = versionsNotIn(
    installed,
    offered.map((item) => ({ ...item, origin: originOf(item) })),
  );
  const verdicts = await pLimit(MANIFESTS_AT_ONCE).map(news, isRejected);
  const found = news.filter((_, at) => verdicts[at]);
  if (found.length > 0) {
    const names = listSome(found.map(({ id, title }) => nameItem({ item: id, title })));
    const message = `The folder was rolled back from this version of ${names}, so it is skipped until Steam has a newer one. To take it anyway: --take-rejected`;
    report({ type: 'notice', message });
  }
  return new Set(found.map(({ id }) => id));
}
