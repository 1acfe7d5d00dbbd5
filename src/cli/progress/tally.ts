import { sum } from '../../base/collections.js';
import type { Phase, SteamdlEvent } from '../../base/events.js';
import { formatBytes } from '../../base/text.js';

const SPEED_WINDOW_MS = 5000;

const LABELS: Record<Phase, string> = {
  connecting: 'Connecting to Steam',
  resolving: 'Asking Steam',
  checking: 'Checking files',
  downloading: 'Downloading',
  finishing: 'Finishing',
};

function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  const minutes = Math.floor(whole / 60);
  if (minutes === 0) return `${whole} s`;
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Adds up the progress of all targets into the one line that is shown. */
export class Tally {
  #phase: Phase = 'connecting';
  readonly #targets = new Map<string, { verified: number; total: number }>();
  #samples: { at: number; verified: number }[] = [];

  get label(): string {
    const hasArrived = this.#phase === 'downloading' && this.#targets.size > 0 && this.fraction === undefined;
    return LABELS[hasArrived ? 'finishing' : this.#phase];
  }

  /** Undefined while there are no bytes to count. */
  get fraction(): number | undefined {
    const { verified, total } = this.#sums();
    return verified < total ? verified / total : undefined;
  }

  add(event: SteamdlEvent, now: number): void {
    if (event.type === 'phase') {
      // Packing an archive, as `740/archive`, takes the place of the app's download.
      const [owner = '', part] = (event.target ?? '').split('/');
      if ((event.phase !== 'finishing' || part) && this.#targets.delete(owner)) this.#samples = [];
      if (this.fraction === undefined) this.#phase = event.phase;
    } else if (event.type === 'progress') {
      const { target, verified, arriving, total } = event;
      // It is not shown as complete before it is.
      this.#targets.set(target, { verified: Math.max(verified, Math.min(verified + arriving, total - 1)), total });
      this.#samples.push({ at: now, verified: this.#sums().verified });
      while (now - (this.#samples[1]?.at ?? now) > SPEED_WINDOW_MS) this.#samples.shift();
    }
  }

  figures(now: number): string {
    const { verified, total } = this.#sums();
    const amounts = `${Math.floor((100 * verified) / total)}%  ${formatBytes(verified)} of ${formatBytes(total)}`;
    const [oldest] = this.#samples;
    const speed = oldest && now > oldest.at ? (1000 * (verified - oldest.verified)) / (now - oldest.at) : 0;
    if (speed <= 0) return amounts;
    return `${amounts}  ${formatBytes(speed)}/s  ${formatDuration((total - verified) / speed)} left`;
  }

  #sums(): { verified: number; total: number } {
    return {
      verified: sum(this.#targets.values(), ({ verified }) => verified),
      total: sum(this.#targets.values(), ({ total }) => total),
    };
  }
}
