import dns, { type LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { SharedLookups } from '../base/async.js';

/** Short, as a CDN steers its clients by changing its answers. */
const KEPT_MS = 60_000;

/** A content server's IPv6 is sometimes broken, so it is the last resort. */
function lookUp(host: string, options: dns.LookupOptions): Promise<LookupAddress[]> {
  return new Promise((resolve, reject) =>
    dns.lookup(host, { ...options, all: true, order: 'ipv4first' }, (error, addresses) =>
      error ? reject(error) : resolve(addresses),
    ),
  );
}

/** Node runs two lookups at a time, so with a slow DNS server, one for each connection would time most of them out. */
export function sharingLookup(): LookupFunction {
  const lookups = new SharedLookups<string, LookupAddress[]>();
  let clearedAt = performance.now();
  return (host, options, done) => {
    if (performance.now() - clearedAt > KEPT_MS) {
      lookups.clear();
      clearedAt = performance.now();
    }
    lookups
      .get(`${host} ${options.family}`, () => lookUp(host, options))
      .then(
        (addresses) => done(null, options.all ? addresses : (addresses[0]?.address ?? ''), addresses[0]?.family),
        (error: NodeJS.ErrnoException) => done(error, ''),
      );
  };
}
