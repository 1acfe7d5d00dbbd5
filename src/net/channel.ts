/** A connection that carries whole messages. */
export interface Channel {
  send(message: Buffer): void;
  /** Where the transport has a way to ask for a sign of life. */
  ping?(): void;
  /** Sends what is queued, then closes. */
  close(): Promise<void>;
}

export interface ChannelListener {
  /** Bytes have arrived, perhaps only a part of a message. */
  heard?(): void;
  message(data: Buffer): void;
  closed(reason: unknown): void;
}

/** How long a peer gets to acknowledge a close. */
export const CLOSE_MS = 250;
