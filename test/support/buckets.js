// What the real S3 servers on loopback have in common.
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { parseXml } from '@rgrove/parse-xml';
import aws4 from 'aws4';
import { tempFolder } from './folders.js';
import { freePorts } from './nginx.js';

export const USER = { accessKeyId: 'STEAMDLTESTS', secretAccessKey: 'a-secret-for-loopback' };
export const START_MS = 120_000;

export const installed = (program) =>
  process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, program)));
export const needsRclone = { skip: !installed('rclone') && 'rclone is not installed' };

const readIfThere = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');

/** `start({ folder, log, ports, serve })` makes the server listen on the first port. `serve` is `spawn` for its daemons. */
export class S3Server {
  #ready;

  constructor({ name, provider, programs, readyPath = '', start }) {
    Object.assign(this, { name, provider, readyPath, start });
    this.skip = !programs.every(installed) && `${name} is not installed`;
    /** Names a server that is running or starting, as one is for the whole suite. */
    this.variable = `TEST_${name.toUpperCase()}_SERVER`;
  }

  /** Does not wait for it. It ends with this process, and if it fails, `failure` is a file that says why. */
  async #launch() {
    const [folder, ports, daemons] = [tempFolder(), await freePorts(2), []];
    const [log, failure] = [join(folder, 'log'), join(folder, 'failure')];
    const fail = ({ message }) => writeFileSync(failure, `${message}\n${readIfThere(log).slice(-2000)}`);
    const serve = (program, args, options) => {
      const daemon = spawn(program, args, { stdio: 'ignore', ...options }).on('error', fail);
      daemon.on('exit', (code, signal) => fail({ message: `${program} ended with ${signal ?? code}.` })).unref();
      daemons.push(daemon);
    };
    process.prependListener('exit', () => daemons.map((daemon) => daemon.kill('SIGKILL')));
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
    this.start({ folder, log, ports, serve }).catch(fail);
    return { endpoint: `http://127.0.0.1:${ports[0]}`, failure };
  }

  /** A server is slow to start, so all test files share one, and those that do not need it run meanwhile. */
  async share() {
    if (!this.skip) process.env[this.variable] ??= JSON.stringify(await this.#launch());
  }

  async #untilAnswers() {
    const shared = process.env[this.variable];
    const { endpoint, failure } = shared ? JSON.parse(shared) : await this.#launch();
    for (const deadline = Date.now() + START_MS; ; await sleep(200)) {
      const asked = fetch(endpoint + this.readyPath, { method: 'HEAD', signal: AbortSignal.timeout(5000) });
      if ((await asked.catch(() => {}))?.status < 500) return endpoint;
      const reason = readIfThere(failure) || (Date.now() > deadline && 'It did not answer in time.');
      if (reason) throw new Error(`${this.name} did not start: ${reason.trim()}`);
    }
  }

  endpoint() {
    this.#ready ??= this.#untilAnswers();
    return this.#ready;
  }

  async freshBucket(prefix, settings) {
    return bucketAt(this.provider, await this.endpoint(), prefix, settings);
  }

  /** A server that does not start fails the test in CI, and elsewhere skips it. */
  test(title, body) {
    test(`${this.name}: ${title}`, { skip: this.skip }, async (t) => {
      try {
        await this.endpoint();
      } catch (error) {
        if (process.env.CI) throw error;
        return t.skip(error.message.replace(/\s+/g, ' '));
      }
      await body(t, this);
    });
  }
}

/** What a child needs to reach `endpoint`, and nothing of the user's own. */
export const awsEnvironment = (endpoint) => ({
  AWS_ENDPOINT_URL: endpoint,
  AWS_ACCESS_KEY_ID: USER.accessKeyId,
  AWS_SECRET_ACCESS_KEY: USER.secretAccessKey,
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: join(tempFolder(), 'config'),
  AWS_SHARED_CREDENTIALS_FILE: join(tempFolder(), 'credentials'),
});

/** Runs rclone, for which `store:` is the server. */
function rclone(provider, endpoint, args) {
  const remote = { TYPE: 's3', PROVIDER: provider, ENV_AUTH: 'true', ENDPOINT: endpoint };
  const settings = Object.entries(remote).map(([name, value]) => [`RCLONE_CONFIG_STORE_${name}`, value]);
  const env = {
    PATH: process.env.PATH,
    HOME: tempFolder(),
    ...awsEnvironment(endpoint),
    ...Object.fromEntries(settings),
  };
  return promisify(execFile)('rclone', ['--quiet', ...args], { env, timeout: 600_000 });
}

const textsOf = (node, name) =>
  node.name === name ? [node.text] : (node.children ?? []).flatMap((child) => textsOf(child, name));

/**
 * A new bucket. `address` is for steamdl, `env` for its environment, and `remote` for `rclone(...args)`.
 * `get`, `put`, `remove` and `keys` take and give paths under the prefix, and share no code with the product.
 */
async function bucketAt(provider, endpoint, prefix = 'steam', settings = {}) {
  const name = `test-${randomUUID()}`;
  const root = prefix && `${prefix}/`;
  const objectAt = (path) => `/${(root + path).split('/').map(encodeURIComponent).join('/')}`;
  const send = async (method, target, body, headers) => {
    const request = { host: new URL(endpoint).host, service: 's3', method, path: `/${name}${target}`, body, headers };
    const signed = aws4.sign(request, USER);
    const reply = await fetch(endpoint + signed.path, signed);
    const content = Buffer.from(await reply.arrayBuffer());
    if (!reply.ok && reply.status !== 404) throw new Error(`${method} ${target}: ${content}`);
    return { content: reply.ok ? content : undefined, headers: reply.headers };
  };
  await send('PUT', '', undefined, settings);
  return {
    name,
    address: `s3://${name}/${prefix}`,
    remote: `store:${name}/${prefix}`,
    env: awsEnvironment(endpoint),
    rclone: (...args) => rclone(provider, endpoint, args),
    send,
    get: async (path) => (await send('GET', objectAt(path))).content,
    headers: async (path) => (await send('HEAD', objectAt(path))).headers,
    put: (path, body) => send('PUT', objectAt(path), body),
    remove: (path) => send('DELETE', objectAt(path)),
    async keys(folder = '') {
      for (const keys = []; ; ) {
        const query = `?prefix=${encodeURIComponent(root + folder)}&marker=${encodeURIComponent(keys.at(-1) ?? '')}`;
        const page = parseXml(String((await send('GET', query)).content));
        keys.push(...textsOf(page, 'Key'));
        if (textsOf(page, 'IsTruncated')[0] !== 'true') return keys.map((key) => key.slice(root.length));
      }
    },
  };
}
