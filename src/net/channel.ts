/** A connection that carries whole messages. */
export interface Channel {
  send(message: Buffer): void;
  /** Sends what is queued, then closes. */
  close(): Promise<void>;
}

export interface ChannelListener {
  message(data: Buffer): void;
  closed(reason: unknown): void;
}

/** How long a peer gets to acknowledge a close. */
export const CLOSE_MS = 250;
