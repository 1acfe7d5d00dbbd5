import { randomBytes } from 'node:crypto';
import { httpServer } from './serve.js';

const CHUNK_PATH = /^\/depot\/(\d+)\/chunk\/([0-9a-f]{40})$/;
const MANIFEST_PATH = /^\/depot\/(\d+)\/manifest\/(\d+)\/5(?:\/(\d+))?$/;

function objectAt(path) {
  const chunk = path.match(CHUNK_PATH);
  const [, depot, id, code] = chunk ?? path.match(MANIFEST_PATH) ?? [];
  return id ? { kind: chunk ? 'chunk' : 'manifest', depot: Number(depot), id, code } : { kind: 'unknown' };
}

const entry = (name, rank, fields) => ({
  type: rank % 2 === 0 ? 'SteamCache' : 'CDN',
  source_id: 100 + rank,
  load: rank,
  weighted_load: 10.5 + rank,
  num_entries_in_client_list: 1,
  host: name,
  vhost: name,
  https_support: 'unavailable',
  ...fields,
});

class CdnHost {
  /** A fault for every request to this host, or a function from a request to one. */
  fault;
  #secret = randomBytes(8).toString('hex');

  constructor(options) {
    Object.assign(this, options);
  }

  expireTokens() {
    this.#secret = randomBytes(8).toString('hex');
  }

  /** Full of characters that URL-encoding would spoil, as real ones are. */
  tokenFor(depot) {
    return `?token=exp=4102444800~acl=/depot/${depot}/*~hmac=${this.#secret}&v=1`;
  }
}

/** The content servers, best first. */
export class Cdn {
  hosts = [];
  /** When set, these `host:port` addresses are listed instead of the built-in hosts. */
  externalHosts;
  #world;

  constructor(world) {
    this.#world = world;
  }

  async addHost(options = {}) {
    const { network, log, faults } = this.#world;
    const index = this.hosts.length;
    const host = new CdnHost(options);
    this.hosts.push(host);
    const server = httpServer({
      secure: host.https,
      log,
      describe: ({ path }) => ({ server: index, ...objectAt(path) }),
      answer: (request) => this.#answer(host, request),
      faultFor: async (request) =>
        (typeof host.fault === 'function' ? await host.fault(request) : host.fault) || faults.cdn?.(request),
    });
    const { publicName, https } = host;
    host.name = await network.listen(server, { name: `cache${index}`, publicName, publicPort: https ? 443 : 80 });
    host.port = server.address().port;
    return host;
  }

  directory() {
    const usable =
      this.externalHosts?.map((name, rank) => entry(name, rank)) ??
      this.hosts.map(({ name, https, listing }, rank) =>
        entry(name, rank, { https_support: https ? 'mandatory' : 'unavailable', ...listing }),
      );
    return this.#world.options.decoys ? [...this.#decoys(), ...usable] : usable;
  }

  /** Entries that look best and must not be used. */
  #decoys() {
    return [
      { type: 'OpenCache', use_as_proxy: true, proxy_request_path_template: '/%host%%path%' },
      { steam_china_only: true },
      { allowed_app_ids: [999_999_999] },
    ].map((fields) => entry(this.#world.decoy, 0, { weighted_load: 0, ...fields }));
  }

  #answer(host, { kind, depot: depotId, id, code, query }) {
    const depot = this.#world.catalogue.depots.get(depotId);
    if (!depot) return { status: 404 };
    if (host.needsToken && query !== host.tokenFor(depotId)) return { status: 403 };
    if (kind === 'chunk') return depot.chunks.has(id) ? { body: depot.chunks.get(id) } : { status: 404 };
    const manifest = depot.manifests.get(id);
    if (!manifest || this.#world.requestCodes.get(code) !== manifest) return { status: 401 };
    return { body: manifest.body, chunked: true };
  }
}
