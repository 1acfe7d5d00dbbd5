import * as v from 'valibot';
import { SteamdlError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import type { HttpRequest } from '../net/http.js';
import type { Network } from '../net/network.js';
import type { Throttle } from './cm/throttle.js';
import type { Environment } from './environment.js';

/** The network, and which Steam is at the other end. */
export interface Link extends Network {
  environment: Environment;
  throttle: Throttle;
}

/** A list whose entries of an unexpected shape are left out, and do not spoil the rest. */
export function listOf<T>(entry: v.GenericSchema<unknown, T>): v.GenericSchema<unknown, T[]> {
  const keepValid = (items: unknown[]): T[] =>
    items.map((item) => v.safeParse(entry, item)).flatMap((parsed) => (parsed.success ? [parsed.output] : []));
  return v.pipe(v.optional(v.array(v.unknown()), []), v.transform(keepValid));
}

/** One try at the Web API. Most callers have somewhere else to turn before they try again. */
export async function fetchJson<T>(
  { http, retryPolicy, signal }: Link,
  request: Pick<HttpRequest, 'url' | 'method'>,
  schema: v.GenericSchema<unknown, T>,
): Promise<T> {
  const body = await http.fetch({ ...request, maxBytes: LIMITS.apiBytes, signal });
  try {
    const reply = v.parse(schema, JSON.parse(body.toString()));
    retryPolicy.answered();
    return reply;
  } catch (cause) {
    throw new SteamdlError('network', `${new URL(request.url).host} gave an answer that does not look like Steam's.`, {
      cause,
    });
  }
}
