import type { Report } from '../base/events.js';
import type { Http, HttpRequest } from './http.js';
import type { Patience, Persistence } from './retry-policy.js';

/** What it takes to reach the network. */
export interface Network {
  http: Http;
  patience: Patience;
  report: Report;
  /** Aborts when the client is closed or interrupted. */
  signal: AbortSignal;
}

/** For a server that has no other host to turn to. */
export function fetchWithRetries(
  { http, patience }: Network,
  request: HttpRequest & Persistence,
  onProgress?: (received: number) => void,
): Promise<Buffer> {
  const listener = patience.arrivals(onProgress);
  return patience.persist(request, () => http.fetch({ ...request, onBytes: listener() }));
}
