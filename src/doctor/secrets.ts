import { hostname } from 'node:os';
import { unescape as unescapeUrlPart } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { homeFolder } from '../base/host.js';
import { PACKAGE_ROOT } from '../base/package.js';
import { addressOf } from '../net/proxy.js';
import type { Credentials } from '../steam/auth/identity.js';
import { isLoopback, Scrubber } from './scrubber.js';

const PROXY_VARIABLE = /^(https?|all)_proxy$/i;

export interface PrivateOptions {
  proxy?: string;
  bind?: string;
  branchPassword?: string;
  out?: string;
  lancache?: string | boolean;
}

function hideProxy(scrubber: Scrubber, address: string): void {
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  if (!url) {
    scrubber.hide('proxy', address);
    return;
  }
  const { username, password } = url;
  const { host } = addressOf(url);
  scrubber.hide('proxy', url.host, isLoopback(host) ? undefined : host);
  scrubber.hide('secret', username, password, unescapeUrlPart(username), unescapeUrlPart(password));
}

export function hideCredentials(scrubber: Scrubber, { username, token, password, sharedSecret }: Credentials): void {
  scrubber.hide('account', username);
  scrubber.hide('token', token);
  scrubber.hide('secret', sharedSecret, typeof password === 'string' ? password : undefined);
}

/** Knows what the options, the environment and this machine give away. The steps add what they learn. */
export function scrubberFor(options: PrivateOptions, env: NodeJS.ProcessEnv): Scrubber {
  const { proxy, bind, branchPassword, out, lancache } = options;
  const scrubber = new Scrubber();
  const proxies = Object.keys(env).flatMap((name) => (PROXY_VARIABLE.test(name) ? env[name] : []));
  for (const address of [proxy, ...proxies]) if (address) hideProxy(scrubber, address);
  scrubber.hide('address', bind);
  const cache = typeof lancache === 'string' ? lancache.replace(/:\d+$/, '') : undefined;
  if (cache && !isLoopback(cache)) scrubber.hide('host', cache);
  scrubber.hide('secret', branchPassword, env.STEAMDL_BRANCH_PASSWORD);
  scrubber.hide('host', ...[hostname(), hostname().split('.')[0] ?? ''].filter((name) => !isLoopback(name)));
  const home = homeFolder();
  if (home) scrubber.hideFolder('home', home);
  scrubber.hideFolder('steamdl', fileURLToPath(PACKAGE_ROOT));
  if (env.STEAMDL_HOME) scrubber.hideFolder('settings', env.STEAMDL_HOME);
  for (const folder of ['.', out ?? '.']) scrubber.hideFolder('folder', folder);
  return scrubber;
}
