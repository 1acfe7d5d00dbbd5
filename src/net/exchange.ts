import type { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { deferred, listenersOf } from '../base/async.js';
import { asSteamdlError, damaged } from '../base/errors.js';
import { discard, fillsItsBuffer } from '../base/memory.js';
import { formatBytes } from '../base/text.js';
import { GrowingBuffer } from './growing-buffer.js';

export type Headers = Record<string, string | string[] | undefined>;

export interface Outgoing {
  method: string;
  path: string;
  /** With names in lower case. */
  headers: Record<string, string>;
  body?: Buffer;
}

export interface Reply {
  status: number;
  headers: Headers;
  /** Empty if a sink took it. Unless the status is 2xx, at most its first 64 KiB. */
  body: Buffer;
}

/** These apply to the body of a 2xx reply. */
export interface BodyOptions {
  /**
   * Use the connection that has been idle longest. On one that was just used, TCP delays its acknowledgement of the
   * headers by 40 ms, and a server that sends a short body apart from them waits for it.
   */
  longestIdle?: boolean;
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
const UPLOAD_PIECE_BYTES = 64 * 1024;

type Controller = Dispatcher.DispatchController;

/** One request and its reply. It fails after `silenceMs` in which no byte moved, however long it has run in all. */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #outcome = deferred<Reply>();
  readonly #body = new GrowingBuffer();
  #controller: Controller | undefined;
  #timer: NodeJS.Timeout | undefined;
  #sinking: Promise<void> | undefined;
  #lastPiece: Buffer | undefined;
  #isHead = false;
  #settled = false;
  #status = 0;
  #headers: Headers = {};
  #announced = 0;
  #received = 0;

  constructor(
    private readonly options: BodyOptions,
    private readonly silenceMs: number,
  ) {}

  get answered(): boolean {
    return this.#status !== 0;
  }

  run(dispatcher: Dispatcher, outgoing: Outgoing): Promise<Reply> {
    this.options.signal?.throwIfAborted();
    if (this.options.signal) listenersOf(this.options.signal).add(this.#abort);
    this.#isHead = outgoing.method === 'HEAD';
    dispatcher.dispatch(outgoing.body?.length ? this.#upload(outgoing, outgoing.body) : outgoing, this);
    return this.#outcome.promise;
  }

  /** The connection is open. Opening it has a deadline of its own. */
  onRequestStart(controller: Controller): void {
    this.#controller = controller;
    if (this.#settled) controller.abort(new Error('the request was withdrawn'));
    else this.#timer ??= setTimeout(this.#checkSilence, this.silenceMs);
  }

  onResponseStart(_: Controller, status: number, headers: Headers): void {
    if (status < 200) return;
    this.#timer?.refresh();
    this.#status = status;
    this.#headers = headers;
    if (status >= 300 || this.#isHead) return;
    this.#announced = Number(headers['content-length'] ?? 0);
    this.#body.expected = this.#announced || (this.options.expectedBytes ?? 0);
    if (this.#announced > this.options.maxBytes) this.#failAsTooLarge();
  }

  onResponseData(controller: Controller, piece: Buffer): void {
    // The parser hands over an empty piece when it resumes.
    if (piece.length === 0 || this.#settled) return;
    this.#timer?.refresh();
    if (this.#status < 300) this.#takeContent(controller, piece);
    else this.#takeErrorPage(controller, piece);
  }

  onResponseEnd(): void {
    this.#settle(() =>
      this.#outcome.resolve({ status: this.#status, headers: this.#headers, body: this.#body.content }),
    );
  }

  onResponseError(_: Controller, cause: Error): void {
    const error = this.answered ? new Error('the connection closed in the middle of the answer', { cause }) : cause;
    this.#settle(() => this.#outcome.reject(error));
  }

  /** Sends the body in pieces, so that a slow upload is not taken for silence. */
  #upload({ method, path, headers }: Outgoing, body: Buffer): Dispatcher.DispatchOptions {
    // undici takes any iterable, though its types name only streams.
    const pieces = this.#piecesOf(body) as unknown as Readable;
    return { method, path, headers: { ...headers, 'content-length': String(body.length) }, body: pieces };
  }

  *#piecesOf(body: Buffer): Generator<Buffer> {
    for (let start = 0; start < body.length; start += UPLOAD_PIECE_BYTES) {
      yield body.subarray(start, start + UPLOAD_PIECE_BYTES);
      this.#timer?.refresh();
    }
  }

  #takeContent(controller: Controller, piece: Buffer): void {
    const { maxBytes, onBytes, sink } = this.options;
    this.#received += piece.length;
    if (this.#received > maxBytes) {
      this.#failAsTooLarge();
      return;
    }
    onBytes?.(piece.length);
    if (sink) this.#pour(controller, () => sink(piece));
    else this.#append(piece);
  }

  /** A socket makes a buffer for each read, and the collector would let 32 MB of them pile up. */
  #append(piece: Buffer): void {
    this.#body.append(piece);
    // The parser is done with a piece once it gives the next.
    if (this.#lastPiece) discard(this.#lastPiece);
    this.#lastPiece = fillsItsBuffer(piece) ? piece : undefined;
  }

  #takeErrorPage(controller: Controller, piece: Buffer): void {
    this.#body.append(piece.subarray(0, ERROR_PAGE_BYTES - this.#received));
    this.#received += piece.length;
    if (this.#received <= ERROR_PAGE_BYTES) return;
    this.onResponseEnd();
    controller.abort(new Error('the error page is too long'));
  }

  /** Writes queue up, because undici ignores a pause once the server has closed the connection. */
  #pour(controller: Controller, write: () => Promise<void>): void {
    // Paused on the last piece, undici would take a close for a body cut short.
    if (this.#received !== this.#announced) controller.pause();
    const sinking = (this.#sinking ?? Promise.resolve()).then(write).catch((error: unknown) => {
      // Classified here, or a full disk would pass for a fault of the network and be retried.
      throw asSteamdlError(error);
    });
    this.#sinking = sinking;
    sinking.then(
      () => {
        if (this.#settled || this.#sinking !== sinking) return;
        this.#timer?.refresh();
        controller.resume();
      },
      (error: Error) => this.#fail(error),
    );
  }

  readonly #abort = (): void => this.#fail(this.options.signal?.reason);

  readonly #checkSilence = (): void => {
    if (this.#controller?.paused) this.#timer?.refresh();
    else this.#fail(new Silence(`nothing arrived for ${this.silenceMs / 1000} s`));
  };

  #failAsTooLarge(): void {
    this.#fail(damaged(`The answer is over the limit of ${formatBytes(this.options.maxBytes)}.`));
  }

  #fail(error: Error): void {
    this.#settle(() => this.#outcome.reject(error));
    this.#controller?.abort(error);
  }

  /** The first outcome stands. It waits for the sink, so that nothing is written after the caller has moved on. */
  #settle(conclude: () => void): void {
    if (this.#settled) return;
    this.#settled = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.options.signal) listenersOf(this.options.signal).delete(this.#abort);
    if (this.#sinking) this.#sinking.then(conclude, this.#outcome.reject);
    else conclude();
  }
}
