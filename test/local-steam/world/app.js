import { randomBytes } from 'node:crypto';
import { randomId, u64 } from '../wire/bytes.js';
import { encryptEcb } from '../wire/ciphers.js';
import { textKeyValues } from '../wire/keyvalues.js';

const FIRST_BUILD = 1000;
const UPDATED = 1_700_000_000;

const document = (root) => Buffer.from(`${textKeyValues(root)}\0`);
const blockOrNothing = (pairs) => (pairs.length > 0 ? new Map(pairs) : undefined);
const clearEntry = ({ id, size, downloadSize }) => ({ gid: id, size, download: downloadSize });
const branchEntry = ({ build, password }) => ({
  buildid: build,
  pwdrequired: password && 1,
  timeupdated: UPDATED + build,
});

function encryptedEntry({ id, size, downloadSize }, { key, route }) {
  const hide = (number) => encryptEcb(key, u64(number)).toString('hex').toUpperCase();
  if (route === 'encrypted_gid_2') return { encrypted_gid_2: hide(id), encrypted_size_2: hide(size) };
  return { gid: hide(id), size: hide(size), download: hide(downloadSize) };
}

/** An app's branches and builds, and the app info that describes them. */
export class App {
  branches = new Map();
  #catalogue;
  #lastBuild = FIRST_BUILD - 1;

  constructor(catalogue, declaration) {
    const { id, name = `App ${id}`, access = 'anonymous', needsToken = access === 'anonymous' } = declaration;
    Object.assign(this, { installdir: name, type: 'Game', depots: [] }, declaration, { name, access });
    this.token = needsToken ? randomId() : '0';
    this.#catalogue = catalogue;
  }

  /** Makes a new build current. `depots` maps depot ids to their new files; the other depots stay as they were. */
  publish({ branch = 'public', build = this.#lastBuild + 1, depots = {}, manifests = {}, ...protection } = {}) {
    this.#lastBuild = Math.max(build, this.#lastBuild);
    const earlier = this.branches.get(branch) ?? { name: branch, key: randomBytes(32), route: 'private' };
    this.branches.set(branch, { ...earlier, ...protection, build });
    for (const [id, files] of Object.entries(depots)) {
      const depot = this.#catalogue.depot(Number(id));
      depot.setHead(branch, depot.addManifest(files, { id: manifests[id] }));
    }
    this.changeNumber = ++this.#catalogue.changeNumber;
    return build;
  }

  addDepot(listing) {
    this.#catalogue.addDepot(this, listing);
  }

  /** The PICS buffer. */
  info() {
    if (this.rawInfo) return this.rawInfo;
    const listed = [...this.branches.values()].filter((branch) => !branch.hidden);
    const depots = new Map([
      ['baselanguages', this.baseLanguages ?? 'english'],
      ...this.depots.map((listing) => [listing.id, this.#depotEntry(listing, listed)]),
      ['workshopdepot', this.workshopDepot],
      ['branches', new Map(listed.map((branch) => [branch.name, branchEntry(branch)]))],
      ['privatebranches', listed.length < this.branches.size ? 1 : undefined],
    ]);
    const common = { name: this.name, type: this.type, ...this.common };
    const config = { installdir: this.installdir };
    return document({ appinfo: { appid: this.id, common, extended: this.extended, config, depots } });
  }

  /** All that a caller without the token gets. */
  stubInfo() {
    return document({ appinfo: { appid: this.id, public_only: 1 } });
  }

  /** The answer to a private-beta request. */
  privateSection(branch) {
    const depots = this.depots.flatMap((listing) => {
      const head = this.#head(listing, branch);
      return head ? [[listing.id, { config: listing.config, manifests: { [branch.name]: clearEntry(head) } }]] : [];
    });
    return document({ privatedepots: new Map([...depots, ['branches', { [branch.name]: branchEntry(branch) }]]) });
  }

  #head(listing, branch) {
    const isStub = listing.from && !listing.files;
    return isStub ? undefined : this.#catalogue.depot(listing.id).manifest(branch.name);
  }

  #depotEntry(listing, branches) {
    const clear = [];
    const encrypted = [];
    for (const branch of branches) {
      const head = this.#head(listing, branch);
      if (!head) continue;
      if (!branch.password) clear.push([branch.name, listing.bareId ? head.id : clearEntry(head)]);
      else if (branch.route !== 'private') encrypted.push([branch.name, encryptedEntry(head, branch)]);
    }
    return {
      name: listing.name ?? `Depot ${listing.id}`,
      config: listing.config,
      depotfromapp: listing.from,
      maxsize: listing.bareId ? this.#head(listing, { name: 'public' })?.size : undefined,
      ...listing.info,
      manifests: blockOrNothing(clear),
      encryptedmanifests: blockOrNothing(encrypted),
    };
  }
}
