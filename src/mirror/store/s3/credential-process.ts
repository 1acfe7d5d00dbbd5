import { type ExecFileException, execFile } from 'node:child_process';
import * as v from 'valibot';
import { interrupted, SteamdlError } from '../../../base/errors.js';
import { MiB } from '../../../base/limits.js';
import { decodeUserText } from '../../../formats/user-text.js';
import type { AccessKey, CredentialProcess } from './settings.js';

const RENEW_AHEAD_MS = 5 * 60_000;
/** A program that gives only expired keys is not run for each request. */
const SHORTEST_USE_MS = 1000;
const HINT = 'Run it by hand to see why. For single sign-on, first run: aws sso login';

const KEY_PART = v.pipe(v.string(), v.regex(/^[ -~]*$/));
const OUTPUT = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    Version: v.literal(1),
    AccessKeyId: v.pipe(KEY_PART, v.nonEmpty()),
    SecretAccessKey: v.pipe(KEY_PART, v.nonEmpty()),
    SessionToken: v.nullish(KEY_PART),
    Expiration: v.nullish(v.pipe(v.string(), v.transform(Date.parse), v.number())),
  }),
);

interface Issued {
  key: AccessKey;
  expiresAt: number;
}

function failureOf({ code, killed, signal }: ExecFileException, timeoutMs: number): string {
  if (code === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER') return 'printed too much';
  if (killed) return `did not finish in ${timeoutMs / 1000} seconds`;
  if (typeof code === 'string') return `could not be started (${code})`;
  return signal ? `was ended by ${signal}` : `failed with exit code ${code}`;
}

/** Its command line and all that it prints may hold secrets, so no error quotes them or has them as its cause. */
function issue({ profile, words }: CredentialProcess, timeoutMs: number, signal: AbortSignal): Promise<Issued> {
  const [program = '', ...args] = words;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^STEAMDL_/i.test(name)));
  const limits = { timeout: timeoutMs, killSignal: 'SIGKILL', maxBuffer: MiB, signal } as const;
  return new Promise((resolve, reject) => {
    const fail = (how: string): void =>
      reject(
        new SteamdlError('auth', `The credential_process of the AWS profile "${profile}" ${how}.`, { hint: HINT }),
      );
    execFile(program, args, { ...limits, env, encoding: 'buffer', windowsHide: true }, (error, stdout) => {
      if (signal.aborted) return reject(interrupted(signal));
      if (error) return fail(failureOf(error, timeoutMs));
      const { success, output } = v.safeParse(OUTPUT, decodeUserText(stdout).text);
      if (!success) return fail('did not print JSON with Version 1, AccessKeyId and SecretAccessKey');
      const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken, Expiration } = output;
      const key = { accessKeyId, secretAccessKey, sessionToken: SessionToken || undefined };
      resolve({ key, expiresAt: Expiration ?? Number.POSITIVE_INFINITY });
    }).stdin?.end();
  });
}

/** The keys that a profile's program gives. All requests share one run of it. */
export class ProcessKeys {
  #held: Issued | undefined;
  #renewAt = 0;
  #renewing: Promise<AccessKey> | undefined;

  constructor(
    private readonly command: CredentialProcess,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal,
  ) {}

  /** `now` is the bucket's clock. */
  async current(now: () => number): Promise<AccessKey> {
    const held = this.#held;
    if (held && now() < this.#renewAt) return held.key;
    this.#renewing ??= this.#renew(now).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  /** The bucket may know of an end that the program did not tell. */
  refused(key: AccessKey): void {
    if (this.#held?.key === key) this.#held = undefined;
  }

  async #renew(now: () => number): Promise<AccessKey> {
    const held = await issue(this.command, this.timeoutMs, this.signal).catch((error: unknown) => {
      if (this.#held && now() < this.#held.expiresAt) return this.#held;
      throw error;
    });
    const leftMs = held.expiresAt - now();
    this.#renewAt = now() + (leftMs > 0 ? Math.max(leftMs - RENEW_AHEAD_MS, leftMs / 2) : SHORTEST_USE_MS);
    this.#held = held;
    return held.key;
  }
}
