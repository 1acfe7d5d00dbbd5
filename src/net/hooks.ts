import { abortable } from '../base/async.js';
import { messageOf, SteamdlError } from '../base/errors.js';

export interface HookRequest {
  url: string;
  readonly method: string;
  headers: Record<string, string>;
}

export interface HookResponse {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Uint8Array;
}

/** Change the argument to change the exchange, await to delay it, throw to block it. */
export interface HttpHooks {
  beforeRequest?(request: HookRequest): void | Promise<void>;
  afterResponse?(response: HookResponse, request: HookRequest): void | Promise<void>;
}

/** What a hook throws is a decision, not a fault of the network, so it is never retried. */
export async function runHook(hook: () => void | Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  try {
    await abortable(Promise.resolve(hook()), signal);
  } catch (cause) {
    signal?.throwIfAborted();
    throw new SteamdlError('other', `A hook blocked the request: ${messageOf(cause)}`, { cause });
  }
}
