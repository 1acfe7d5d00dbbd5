/** Everything that clients did, for tests to assert on. */
export class Log {
  messages = [];
  requests = [];
  tunnels = [];
  /** Things no correct client does, in words. */
  violations = [];
  #attempts = new Map();

  /** 1 the first time `subject` is asked for, on whichever server, then 2, and so on. */
  countAttempt(subject) {
    const attempt = (this.#attempts.get(subject) ?? 0) + 1;
    this.#attempts.set(subject, attempt);
    return attempt;
  }

  clear() {
    for (const list of [this.messages, this.requests, this.tunnels, this.violations]) list.length = 0;
    this.#attempts.clear();
  }
}
