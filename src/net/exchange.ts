import type { Dispatcher } from 'undici';
import { asSteamdlError, damaged } from '../base/errors.js';
import { formatBytes } from '../base/text.js';

export type Headers = Record<string, string | string[] | undefined>;

export interface Reply {
  status: number;
  headers: Headers;
  /** Empty unless the status is 200 and there is no sink. */
  body: Buffer;
}

export interface BodyOptions {
  maxBytes: number;
  /** Lets the body land in one buffer of its own, which can go to a worker thread with no copy. */
  expectedBytes?: number;
  /** Takes the body piece by piece instead. Reading waits for it. */
  sink?: (piece: Buffer) => Promise<void>;
  onBytes?: (count: number) => void;
  signal?: AbortSignal;
}

export class Silence extends Error {}

/** The page that comes with an error is read to its end, up to this size, so that the connection can be used again. */
const ERROR_PAGE_BYTES = 64 * 1024;

class GrowingBuffer {
  #buffer: Buffer | undefined;
  #length = 0;

  constructor(private readonly expected: number) {}

  append(piece: Buffer): void {
    const needed = this.#length + piece.length;
    if (!this.#buffer || needed > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.expected, 2 * this.#length));
      this.#buffer?.copy(larger);
      this.#buffer = larger;
    }
    this.#length += piece.copy(this.#buffer, this.#length);
  }

  get content(): Buffer {
    return this.#buffer?.subarray(0, this.#length) ?? Buffer.alloc(0);
  }
}

/** One request and its reply. It fails after `silenceMs` with no byte, however long it has run in all. */
export function exchange(
  dispatcher: Dispatcher,
  request: Dispatcher.DispatchOptions,
  { maxBytes, expectedBytes = 0, sink, onBytes, signal }: BodyOptions,
  silenceMs: number,
): Promise<Reply> {
  signal?.throwIfAborted();
  let controller: Dispatcher.DispatchController | undefined;
  let failure: Error | undefined;
  let cleanUp = (): void => {};
  return new Promise<Reply>((resolve, reject) => {
    const fail = (error: Error): void => {
      failure ??= error;
      reject(failure);
      controller?.abort(failure);
    };
    const abort = (): void => fail(signal?.reason);
    const timer = setTimeout(() => {
      if (controller?.paused) timer.refresh();
      else fail(new Silence(`nothing arrived for ${silenceMs / 1000} s`));
    }, silenceMs);
    signal?.addEventListener('abort', abort);
    cleanUp = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    };

    const body = new GrowingBuffer(expectedBytes);
    const head: Omit<Reply, 'body'> = { status: 0, headers: {} };
    let received = 0;
    let drained = Promise.resolve();
    const checkLength = (length: number): void => {
      if (length > maxBytes) fail(damaged(`The answer is over the limit of ${formatBytes(maxBytes)}.`));
    };
    const finish = (): void => resolve({ ...head, body: body.content });

    dispatcher.dispatch(request, {
      onRequestStart(started) {
        controller = started;
        if (failure) started.abort(failure);
      },
      onResponseStart(_, status, headers) {
        timer.refresh();
        Object.assign(head, { status, headers });
        if (status === 200) checkLength(Number(headers['content-length'] ?? 0));
      },
      onResponseData(flow, piece) {
        timer.refresh();
        received += piece.length;
        if (head.status !== 200) {
          if (received <= ERROR_PAGE_BYTES) return;
          finish();
          return flow.abort(new Error('the error page is too long'));
        }
        checkLength(received);
        onBytes?.(piece.length);
        if (failure) return;
        if (!sink) return body.append(piece);
        flow.pause();
        const copy = Buffer.from(piece);
        const resume = (): void => {
          timer.refresh();
          flow.resume();
        };
        // Classified here, or a full disk would pass for a fault of the network and be retried.
        drained = drained.then(() => sink(copy)).then(resume, (error: unknown) => fail(asSteamdlError(error)));
      },
      onResponseEnd: () => (sink ? drained.then(finish) : finish()),
      onResponseError: (_, error) => drained.then(() => reject(failure ?? error)),
    });
  }).finally(() => cleanUp());
}
