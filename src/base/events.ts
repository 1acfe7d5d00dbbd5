export type Phase = 'connecting' | 'resolving' | 'checking' | 'downloading' | 'finishing';

/** What a run says while it works. `target` names the app or item, as in `740`. */
export type SteamdlEvent =
  | { type: 'phase'; phase: Phase; target?: string }
  | {
      type: 'progress';
      target: string;
      /** Bytes checked and written so far, of `total`. */
      verified: number;
      /** About how many more have arrived, in chunks that are not yet whole. */
      arriving: number;
      total: number;
      /** Bytes taken from the network so far. */
      downloaded: number;
    }
  | { type: 'notice' | 'warning' | 'debug'; message: string }
  /** A line that one of the user's commands has printed. */
  | { type: 'output'; message: string };

export type Report = (event: SteamdlEvent) => void;

/** Where a piece of work reports to, and what ends it. */
export interface Context {
  report: Report;
  signal: AbortSignal;
}
