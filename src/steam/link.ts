import * as v from 'valibot';
import { SteamdlError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { LIMITS } from '../base/limits.js';
import type { Http, HttpRequest } from '../net/http.js';
import type { Environment } from './environment.js';

// When the Web API cannot be reached, the likeliest cause is that nothing can, and the user should hear it soon.
const MOST_RETRIES = 2;
const RETRIED_WITHIN_MS = 8000;

/** What every part of the Steam client needs to reach the network. */
export interface Link {
  http: Http;
  environment: Environment;
  report: Report;
  retries: number;
  /** Aborts when the client is closed or interrupted. */
  signal: AbortSignal;
}

/** A list whose entries of an unexpected shape are left out, and do not spoil the rest. */
export function listOf<T>(entry: v.GenericSchema<unknown, T>): v.GenericSchema<unknown, T[]> {
  const keepValid = (items: unknown[]): T[] =>
    items.map((item) => v.safeParse(entry, item)).flatMap((parsed) => (parsed.success ? [parsed.output] : []));
  return v.pipe(v.optional(v.array(v.unknown()), []), v.transform(keepValid));
}

export function fetchJson<T>(
  { http, retries, signal }: Link,
  request: Pick<HttpRequest, 'url' | 'method'>,
  schema: v.GenericSchema<unknown, T>,
): Promise<T> {
  const attempt = async (): Promise<T> => {
    const body = await http.fetch({ ...request, maxBytes: LIMITS.apiBytes, signal });
    try {
      return v.parse(schema, JSON.parse(body.toString()));
    } catch (cause) {
      throw new SteamdlError('network', `${new URL(request.url).host} did not answer as Steam does.`, { cause });
    }
  };
  return http.retrying(Math.min(retries, MOST_RETRIES), signal, attempt, RETRIED_WITHIN_MS);
}
