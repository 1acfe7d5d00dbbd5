import type { Report } from '../base/events.js';
import type { Http, HttpRequest } from './http.js';
import type { RetryOptions, RetryPolicy } from './retry-policy.js';

/** What it takes to reach the network. */
export interface Network {
  http: Http;
  retryPolicy: RetryPolicy;
  report: Report;
  /** Aborts when the client is closed or interrupted. */
  signal: AbortSignal;
}

/** For a server that has no other host to turn to. */
export function fetchWithRetries(
  { http, retryPolicy }: Network,
  request: HttpRequest & RetryOptions,
  onProgress?: (received: number) => void,
): Promise<Buffer> {
  const listener = retryPolicy.trackProgress(onProgress);
  return retryPolicy.run(request, () => http.fetch({ ...request, onBytes: listener() }));
}
