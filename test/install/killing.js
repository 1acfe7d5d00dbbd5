import { fileURLToPath } from 'node:url';
import { childEnvironment } from '../support/command.js';

const PRELOAD = fileURLToPath(new URL('kill-at.cjs', import.meta.url));

/** Options for a run that dies at the point that kill-at.cjs describes. */
export function killedAt(out, phase, count) {
  const NODE_OPTIONS = `${childEnvironment().NODE_OPTIONS} --require ${JSON.stringify(PRELOAD)}`;
  return { env: { NODE_OPTIONS, KILL_AT: JSON.stringify({ out, phase, count }) } };
}
