import { sleep } from './async.js';
import { systemCode } from './errors.js';
import { retry } from './retry.js';

const HELD = ['EBUSY', 'EPERM', 'EACCES'];
/** On Windows every scanner and indexer holds the files that it reads. Elsewhere only a share does. */
const RETRY_MS = process.platform === 'win32' ? 15_000 : 2000;
const LONGEST_PAUSE_MS = 250;

/** Tries a file operation again while another program may be holding the file, then throws the last error. */
export function whenReleased<T>(step: () => T | Promise<T>): T | Promise<T> {
  const again = async (first: unknown): Promise<T> => {
    const deadline = performance.now() + RETRY_MS;
    return retry(
      (failures) => (failures === 0 ? Promise.reject(first) : step()),
      (error, failures) => {
        if (!HELD.includes(systemCode(error) ?? '') || performance.now() >= deadline) throw error;
        return sleep(Math.min(5 * 2 ** failures, LONGEST_PAUSE_MS));
      },
    );
  };
  // A switch makes very many such steps, so one that is done at once costs no promise.
  try {
    const result = step();
    return result instanceof Promise ? result.catch(again) : result;
  } catch (error) {
    return again(error);
  }
}
