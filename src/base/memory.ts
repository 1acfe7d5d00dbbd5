import { MessageChannel, type MessagePort } from 'node:worker_threads';

/** Smaller buffers may be slices of a pool that others share, unless they fill it. */
const SMALLEST = 128 * 1024;
const SMALLEST_WHOLE = 16 * 1024;

let nowhere: MessagePort | undefined;

/** Only such a view's buffer is safe to give away: any other may be shared, as Node's pool is. */
export function fillsItsBuffer(view: Uint8Array): boolean {
  return view.length === view.buffer.byteLength;
}

/**
 * Frees large buffers now, by transferring them to a closed port. The collector would let tens of megabytes pile up
 * in each thread first, and fresh pages cost more than the copying done in them. Nothing else may view the buffers.
 */
export function discard(...views: Uint8Array[]): void {
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  for (const view of views) {
    const smallest = fillsItsBuffer(view) ? SMALLEST_WHOLE : SMALLEST;
    if (view.length >= smallest) nowhere.postMessage(undefined, [view.buffer as ArrayBuffer]);
  }
}

/**
 * glibc hands freed memory back to the kernel once there is twice as much as the largest block it has seen freed,
 * and each chunk would then fault its pages in anew. Freeing one large block, never touched, raises that mark.
 */
export function keepFreedMemory(): void {
  discard(Buffer.allocUnsafeSlow(8 * 1024 * 1024));
}
