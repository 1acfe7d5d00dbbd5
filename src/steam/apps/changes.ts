import { SteamdlError } from '../../base/errors.js';
import type { License } from '../cm/connection.js';
import type { Session } from '../cm/session.js';
import type { Product } from './app-info.js';

/** Steam may not list every change: a package's is never listed here, and a locked branch's perhaps not. */
export const FULL_CHECK_MS: number = 60 * 60 * 1000;
/** Info that is still older than a listed change after this long is all that Steam will give. */
const STALE_MS = 15 * 60 * 1000;

/** A place in Steam's list of changes, and what else a later poll compares. */
interface Position {
  readonly number: number;
  readonly logons: number;
  readonly licenses: readonly License[] | undefined;
  readonly fullCheckAt: number;
}

export interface Changes {
  /** The apps that have changed, or `all` where any may have. */
  readonly apps: ReadonlySet<number> | 'all';
  /** Steam has told this client to check everything, and may have told all others too. */
  readonly isForced: boolean;
  /** Call it once those apps have been looked at. Until then, each poll gives them again. */
  accept(): void;
}

/** Which apps have changed on Steam. Steam pushes nothing, so it is asked for what came after a change number. */
export class ChangeFeed {
  #position: Position | undefined;
  readonly #newest = new Map<number, { number: number; at: number }>();

  constructor(private readonly session: Session) {}

  /** The first poll only learns the number, and must come before the apps are looked at. */
  async poll(watched: ReadonlySet<number>): Promise<Changes> {
    const { session } = this;
    const last = this.#position;
    const request = { sinceChangeNumber: last?.number ?? 0, sendAppInfoChanges: true, sendPackageInfoChanges: false };
    const reply = await session.call('changes', request);
    const licenses = (await session.account()) && (await session.licenses());
    const [number, now] = [reply.currentChangeNumber ?? 0, performance.now()];
    const listed = reply.appChanges.filter(({ appid = 0 }) => watched.has(appid));
    for (const { appid = 0, changeNumber = 0 } of listed) this.#note(appid, changeNumber);
    const isForced = last !== undefined && Boolean(reply.forceFullUpdate || reply.forceFullAppUpdate);
    const isFull =
      !last || isForced || session.logons !== last.logons || licenses !== last.licenses || now >= last.fullCheckAt;
    const next = {
      number,
      logons: session.logons,
      licenses,
      fullCheckAt: isFull ? now + FULL_CHECK_MS : last.fullCheckAt,
    };
    return {
      apps: isFull ? 'all' : new Set(listed.map(({ appid = 0 }) => appid)),
      isForced,
      accept: () => {
        this.#position = next;
      },
    };
  }

  /** Throws if the info is older than a change that Steam has listed, or than info that it has given before. */
  assertCurrent({ id, changeNumber, restricted }: Product): void {
    if (!changeNumber || restricted) return;
    const newest = this.#note(id, changeNumber);
    if (changeNumber < newest.number && performance.now() - newest.at < STALE_MS)
      throw new SteamdlError('network', `Steam has listed a change of app ${id}, but still gives the older info.`);
  }

  #note(app: number, number: number): { number: number; at: number } {
    const known = this.#newest.get(app);
    const newest = known && known.number >= number ? known : { number, at: performance.now() };
    this.#newest.set(app, newest);
    return newest;
  }
}
