// Preloaded into every child process, so that no test can reach the real Steam, whatever the code under test tries.
const dns = require('node:dns');
const { syncBuiltinESMExports } = require('node:module');
const net = require('node:net');

const isLoopback = (host) => host === 'localhost' || host === '::1' || (net.isIPv4(host) && host.startsWith('127.'));

const blocked = (code, host) => Object.assign(new Error(`${code} ${host}: tests may only use loopback`), { code });

const connect = net.Socket.prototype.connect;
net.Socket.prototype.connect = function guardedConnect(...args) {
  // net.connect() passes its arguments on as one array.
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = (typeof first === 'object' ? first.host : typeof second === 'string' && second) || 'localhost';
  if (isLoopback(host)) return connect.apply(this, args);
  // Until the failure is reported, writes must queue as they do for any connection in progress.
  this.connecting = true;
  process.nextTick(() => this.destroy(blocked('ENETUNREACH', host)));
  return this;
};

const queriesOf = (api) => Object.getOwnPropertyNames(api).filter((name) => /^(lookup|resolve|reverse)/.test(name));
const isLocalLookup = (name, host) => name === 'lookup' && isLoopback(host);

function guardQueries(api, fail) {
  for (const name of queriesOf(api)) {
    const query = api[name];
    api[name] = (host, ...rest) =>
      isLocalLookup(name, host) ? query(host, ...rest) : fail(blocked('ENOTFOUND', host), rest);
  }
}

for (const api of [dns, dns.Resolver.prototype])
  guardQueries(api, (error, rest) => process.nextTick(rest.at(-1), error));
for (const api of [dns.promises, dns.promises.Resolver.prototype]) guardQueries(api, (error) => Promise.reject(error));
syncBuiltinESMExports();
