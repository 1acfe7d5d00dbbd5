import * as v from 'valibot';
import { id32 } from '../../base/stored.js';
import { fetchJson, type Link, listOf } from '../link.js';

const searchReply = v.object({ items: listOf(v.object({ type: v.literal('app'), id: id32, name: v.string() })) });

/** A short list, which leaves out tools, most dedicated servers and what is no longer sold. */
export async function searchStore(
  link: Link,
  term: string,
  isNeeded: boolean,
): Promise<{ id: number; name: string }[]> {
  const url = `${link.environment.storeUrl}/api/storesearch/?term=${encodeURIComponent(term)}&l=english&cc=US`;
  const waiting = { what: 'the store', signal: link.signal, atMost: isNeeded ? 'absent' : 'unreachable' } as const;
  return (await link.retryPolicy.run(waiting, () => fetchJson(link, { url }, searchReply))).items;
}
