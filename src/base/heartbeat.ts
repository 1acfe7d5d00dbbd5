import { statSync, truncateSync, utimesSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { ALLOWANCE } from './host.js';

const HEARTBEAT_MS = 1000;

/** It has its own copy of `beat`, as loading a module would cost the thread more than all its work. */
const THREAD = `
  const fs = require('node:fs');
  let paths = [];
  require('node:worker_threads').parentPort.on('message', (held) => (paths = held));
  setInterval(() => {
    for (const path of paths) {
      try {
        fs.truncateSync(path, fs.statSync(path).size ? 0 : 1);
      } catch {}
    }
  }, ${HEARTBEAT_MS});`;

const isDue = (last: number): boolean => Math.abs(Date.now() - last) >= HEARTBEAT_MS;

/** Moves a file's time on by changing its length, which works on shares that refuse `utimes`. It never makes the file. */
function beat(path: string): void {
  try {
    truncateSync(path, statSync(path).size ? 0 : 1);
  } catch {
    // A full disk that has no sparse files cannot lengthen one.
    utimesSync(path, new Date(), new Date());
  }
}

/** A host that is short of threads goes without. */
function startThread(): Worker | null {
  if (ALLOWANCE.threads < 2) return null;
  try {
    const thread = new Worker(THREAD, { eval: true, execArgv: [], env: {} });
    thread.on('error', () => {}).unref();
    return thread;
  } catch {
    return null;
  }
}

/**
 * Shows other machines that this process lives, by keeping the times of its claims fresh. One thread does so while the
 * main one is busy. It starts only once a lock is used for writing or is held for long, so a quick look costs none.
 */
class Heartbeats {
  /** The time of each claim's last beat. */
  readonly #claims = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;
  /** Null if none could be started. */
  #thread: Worker | null | undefined;

  add(path: string): void {
    this.#claims.set(path, Date.now());
    this.#timer ??= setInterval(() => this.#tick(), HEARTBEAT_MS / 2);
    this.#announce();
  }

  remove(path: string): void {
    this.#claims.delete(path);
    this.#announce();
  }

  /** Beats if that is due, and makes sure that the beats go on whatever the main thread does next. */
  keepAlive(path: string): void {
    const last = this.#claims.get(path);
    if (last === undefined) return;
    if (this.#thread === undefined) {
      this.#thread = startThread();
      this.#announce();
    }
    if (!isDue(last)) return;
    this.#claims.set(path, Date.now());
    try {
      beat(path);
    } catch {
      // If this costs the run its lock, the run finds out at its next step.
    }
  }

  #announce(): void {
    this.#thread?.postMessage([...this.#claims.keys()]);
    if (this.#claims.size > 0) this.#timer?.ref();
    else this.#timer?.unref();
  }

  /** The thread ends here and not with the last lock, as the next lock often follows at once. */
  #tick(): void {
    for (const [path, last] of this.#claims) if (isDue(last)) this.keepAlive(path);
    if (this.#claims.size > 0) return;
    clearInterval(this.#timer);
    void this.#thread?.terminate();
    this.#timer = this.#thread = undefined;
  }
}

export const heartbeats: Heartbeats = new Heartbeats();
