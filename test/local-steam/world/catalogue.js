import { join, randomId, u32 } from '../wire/bytes.js';
import { binaryKeyValues } from '../wire/keyvalues.js';
import { App } from './app.js';
import { Depot } from './depot.js';

export const ANONYMOUS_PACKAGE = 17906;
export const EVERY_ACCOUNT_PACKAGE = 0;

const FIRST_APP_PACKAGE = 10_000_000;

/** Everything Steam has on offer, and which packages hold it. */
export class Catalogue {
  apps = new Map();
  depots = new Map();
  packages = new Map();
  changeNumber = 20_000_000;
  /** How many numbers back the list of changes goes. */
  changeReach = 5000;

  constructor() {
    this.addPackage({ id: ANONYMOUS_PACKAGE, token: '0' });
    this.addPackage({ id: EVERY_ACCOUNT_PACKAGE, token: '0' });
  }

  addPackage({ id, apps = [], depots = [], token = randomId(), extended = {}, rawInfo }) {
    const added = { id, apps: new Set(apps), depots: new Set(depots), token, extended, rawInfo };
    this.packages.set(id, added);
    return added;
  }

  addApp(declaration) {
    const app = new App(this, declaration);
    this.apps.set(app.id, app);
    app.package = this.addPackage({ id: FIRST_APP_PACKAGE + app.id }).id;
    for (const holder of this.#packagesOf(app)) holder.apps.add(app.id);
    for (const listing of app.depots) this.#register(app, listing);
    if (app.workshopDepot) this.#register(app, { id: app.workshopDepot });

    const filled = app.depots.filter((listing) => listing.files);
    app.publish({
      build: declaration.build,
      depots: Object.fromEntries(filled.map(({ id, files }) => [id, files])),
      manifests: Object.fromEntries(filled.map(({ id, manifest }) => [id, manifest])),
    });
    return app;
  }

  /** A depot that an app gains later, and that joins its packages. */
  addDepot(app, listing) {
    app.depots.push(listing);
    this.#register(app, listing);
  }

  depot(id) {
    if (!this.depots.has(id)) throw new Error(`No app has declared depot ${id}`);
    return this.depots.get(id);
  }

  packageInfo(id) {
    const { apps, depots, extended, rawInfo } = this.packages.get(id);
    const fields = { packageid: id, billingtype: 0, licensetype: 1, status: 0, extended };
    const lists = { appids: [...apps], depotids: [...depots], appitems: {} };
    return rawInfo ?? join(u32(1), binaryKeyValues({ [id]: { ...fields, ...lists } }));
  }

  /** `id` is an app's or a depot's: either list of a package counts for both. */
  holds(packageIds, id) {
    return packageIds.some((packageId) => {
      const { apps, depots } = this.packages.get(packageId);
      return apps.has(id) || depots.has(id);
    });
  }

  /** Whether Steam lets the owner of these packages have a depot, asked for under this app. */
  grants(packageIds, appId, depotId) {
    if (!this.depots.get(depotId)?.apps.has(appId)) return false;
    return this.holds(packageIds, depotId) || Boolean(this.apps.get(appId)?.common?.FreeToDownload);
  }

  #packagesOf(app) {
    const open = { anonymous: [ANONYMOUS_PACKAGE, EVERY_ACCOUNT_PACKAGE], anonymousOnly: [ANONYMOUS_PACKAGE] };
    const shared = open[app.access] ?? [];
    return [app.package, ...shared].map((id) => this.packages.get(id));
  }

  #register(app, listing) {
    if (!this.depots.has(listing.id)) this.depots.set(listing.id, new Depot(listing));
    const depot = this.depots.get(listing.id);
    for (const id of [app.id, listing.from, listing.info?.dlcappid]) if (id) depot.apps.add(Number(id));
    if (listing.owned === false) return;
    for (const holder of this.#packagesOf(app)) holder.depots.add(listing.id);
  }
}
