import { type IncomingMessage, type RequestOptions, request as send } from 'node:http';
import { asSteamdlError, damaged, systemCode } from '../base/errors.js';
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

/** The server had closed a kept connection just as it was used again, which says nothing about the server. */
export class StaleConnection extends Error {}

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
export function exchange(target: RequestOptions, options: BodyOptions, silenceMs: number): Promise<Reply> {
  const { maxBytes, expectedBytes = 0, sink, onBytes, signal } = options;
  return new Promise<Reply>((resolve, reject) => {
    signal?.throwIfAborted();
    const request = send(target);
    let incoming: IncomingMessage | undefined;
    let sinking: Promise<void> | undefined;
    const settle = (outcome: () => void): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      if (sinking) sinking.then(outcome, reject);
      else outcome();
    };
    const fail = (error: unknown): void => {
      settle(() => reject(error));
      request.destroy();
    };
    const abort = (): void => fail(signal?.reason);
    const timer = setTimeout(() => {
      if (incoming?.isPaused()) timer.refresh();
      else fail(new Silence(`nothing arrived for ${silenceMs / 1000} s`));
    }, silenceMs);
    signal?.addEventListener('abort', abort);

    const pour = async (response: IncomingMessage, piece: Buffer): Promise<void> => {
      response.pause();
      // Classified here, or a full disk would pass for a fault of the network and be retried.
      await sink?.(piece).catch((error: unknown) => Promise.reject(asSteamdlError(error)));
      timer.refresh();
      response.resume();
    };
    const receive = (response: IncomingMessage): void => {
      incoming = response;
      timer.refresh();
      const { statusCode: status = 0, headers } = response;
      const announced = Number(headers['content-length'] ?? 0);
      const body = new GrowingBuffer(announced || expectedBytes);
      const finish = (): void => settle(() => resolve({ status, headers, body: body.content }));
      const overLimit = (): void => {
        if (status !== 200) finish();
        fail(damaged(`The answer is over the limit of ${formatBytes(maxBytes)}.`));
      };
      const limit = status === 200 ? maxBytes : ERROR_PAGE_BYTES;
      let received = 0;
      response.on('error', () => fail(new Error('the connection closed in the middle of the answer')));
      response.on('end', finish).on('data', (piece: Buffer) => {
        timer.refresh();
        received += piece.length;
        if (received > limit) return overLimit();
        if (status !== 200) return;
        onBytes?.(piece.length);
        if (!sink) return body.append(piece);
        sinking = pour(response, piece);
        sinking.catch(fail);
      });
      if (announced > limit) overLimit();
    };
    request.on('error', (error) => {
      const stale = request.reusedSocket && !incoming && systemCode(error) === 'ECONNRESET';
      fail(stale ? new StaleConnection(error.message) : error);
    });
    request.on('response', receive).end();
  });
}
