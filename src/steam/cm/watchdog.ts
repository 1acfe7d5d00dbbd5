/** Tells a slow answer from a dead connection. It runs only while something is awaited. */
export class Watchdog {
  #timer: NodeJS.Timeout | undefined;
  #waits = 0;
  #hasProbed = false;

  /** `probe` is called halfway through a silence, and asks for anything that a live server answers at once. */
  constructor(
    private readonly silenceMs: number,
    private readonly probe: () => void,
    private readonly onDead: () => void,
  ) {}

  heard(): void {
    this.#hasProbed = false;
    this.#timer?.refresh();
  }

  async during<T>(arrival: Promise<T>): Promise<T> {
    if (this.#waits++ === 0) {
      this.#hasProbed = false;
      this.#timer = setTimeout(() => this.#silent(), this.silenceMs / 2);
    }
    try {
      return await arrival;
    } finally {
      if (--this.#waits === 0) {
        clearTimeout(this.#timer);
        this.#timer = undefined;
      }
    }
  }

  #silent(): void {
    if (this.#hasProbed) this.onDead();
    else {
      this.#hasProbed = true;
      this.#timer?.refresh();
      this.probe();
    }
  }
}
