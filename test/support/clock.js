import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './folders.js';

/**
 * Give it to a run as `clock`. While the command sleeps (before a retry, for a lock, for --limit-rate) its
 * `performance.now` runs ten times as fast. Time-outs and dates stay real, so that a busy machine does not trip them.
 * Do not use it where the command must see a live run's heartbeat, which keeps real time.
 */
export function fakeClock() {
  const file = join(tempFolder(), 'skipped');
  writeFileSync(file, '');
  const now = () => performance.now() + statSync(file).size;
  return {
    file,
    now,

    /** A function that gives `fault` for so many milliseconds from its first call. */
    lasting(ms, fault) {
      let end;
      return () => {
        end ??= now() + ms;
        return now() < end && fault;
      };
    },

    after(ms, action) {
      const end = now() + ms;
      const timer = setInterval(() => {
        if (now() < end) return;
        clearInterval(timer);
        action();
      }, 10).unref();
    },
  };
}
