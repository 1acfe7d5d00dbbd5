import { randomId, unixTime } from '../wire/bytes.js';
import { EResult, Refusal } from '../wire/schemas.js';

/** A manifest that was never on a branch, such as a Workshop item's, counts as public. */
function isOnBranch(manifest, branchName) {
  const branches = manifest.branches.size > 0 ? [...manifest.branches] : ['public'];
  return branches.some((name) => name.toLowerCase() === branchName.toLowerCase());
}

export const content = {
  ClientGetDepotDecryptionKey({ depot_id, app_id }, { catalogue, connection }) {
    if (!catalogue.grants(connection.session.packages, app_id, depot_id)) {
      return { eresult: EResult.AccessDenied, depot_id };
    }
    return { eresult: EResult.OK, depot_id, depot_encryption_key: catalogue.depot(depot_id).key };
  },

  'ContentServerDirectory.GetManifestRequestCode'(request, { catalogue, connection, requestCodes }) {
    const { app_id, depot_id, manifest_id, app_branch = 'public' } = request;
    const { packages, unlockedBranches } = connection.session;
    if (!catalogue.grants(packages, app_id, depot_id)) throw new Refusal(EResult.AccessDenied);

    const { manifests, codeOnlyUnder = app_id } = catalogue.depot(depot_id);
    const manifest = manifests.get(manifest_id);
    const branch = catalogue.apps.get(app_id)?.branches.get(app_branch);
    const isLocked = branch?.password && !unlockedBranches.has(branch.key);
    const isGranted = manifest && !manifest.withheld && isOnBranch(manifest, app_branch) && !isLocked;
    if (!isGranted || codeOnlyUnder !== app_id) return { manifest_request_code: '0' };

    const code = randomId();
    requestCodes.set(code, manifest);
    return { manifest_request_code: code };
  },

  'ContentServerDirectory.GetCDNAuthToken'({ depot_id, app_id, host_name }, { catalogue, connection, cdn }) {
    if (!catalogue.grants(connection.session.packages, app_id, depot_id)) throw new Refusal(EResult.AccessDenied);
    const host = cdn.hosts.find(({ name }) => name === host_name);
    return { token: host?.needsToken ? host.tokenFor(depot_id) : '', expiration_time: unixTime() + 3600 };
  },

  'ContentServerDirectory.GetServersForSteamPipe': (_request, { cdn }) => ({ servers: cdn.directory() }),
};
