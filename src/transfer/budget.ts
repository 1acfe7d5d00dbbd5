/** An amount that is taken and given back, first come, first served. */
export class Budget {
  #used = 0;
  readonly #waiting: { amount: number; admit(): void }[] = [];

  constructor(private limit: number) {}

  get contended(): boolean {
    return this.#waiting.length > 0;
  }

  /** Resolves to the function that gives the amount back. More than the limit is granted when nothing else is held. */
  async take(amount: number): Promise<() => void> {
    if (this.contended || !this.#fits(amount))
      await new Promise<void>((admit) => this.#waiting.push({ amount, admit }));
    else this.#used += amount;
    let held = amount;
    return () => {
      this.#used -= held;
      held = 0;
      this.#admit();
    };
  }

  resize(limit: number): void {
    this.limit = limit;
    this.#admit();
  }

  #fits(amount: number): boolean {
    return this.#used === 0 || this.#used + amount <= this.limit;
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next && this.#fits(next.amount); next = this.#waiting[0]) {
      this.#waiting.shift();
      this.#used += next.amount;
      next.admit();
    }
  }
}
