import { EResult, Refusal } from '../wire/schemas.js';

const EXPIRED = 0x08;

export function licenceList(connection, catalogue) {
  const { accountId, packages, expiredPackages } = connection.session.account;
  const licence = (id, flags) => ({
    package_id: id,
    flags,
    owner_id: accountId,
    change_number: catalogue.changeNumber,
    access_token: catalogue.packages.get(id).token,
  });
  const licenses = [...packages.map((id) => licence(id, 0)), ...expiredPackages.map((id) => licence(id, EXPIRED))];
  return connection.packet('ClientLicenseList', { eresult: EResult.OK, licenses });
}

export function requireAccount(connection) {
  if (!connection.session?.account) throw new Refusal(EResult.AccessDenied);
  return connection.session.account;
}

export const licences = {
  ClientRequestFreeLicense({ appids = [] }, { connection, catalogue }) {
    const account = requireAccount(connection);
    const granted = appids.map((id) => catalogue.apps.get(id)).filter((app) => app?.access === 'free');
    const packageIds = granted.map((app) => app.package);
    account.packages.push(...packageIds.filter((id) => !account.packages.includes(id)));
    // The result is OK even when nothing was granted.
    const reply = { eresult: EResult.OK, granted_appids: granted.map((app) => app.id), granted_packageids: packageIds };
    return granted.length > 0 ? [reply, licenceList(connection, catalogue)] : reply;
  },

  'Player.GetOwnedGames'({ include_appinfo }, { connection, catalogue }) {
    const { packages } = requireAccount(connection);
    const games = [...catalogue.apps.values()]
      .filter((app) => packages.includes(app.package))
      .map((app) => ({ appid: app.id, name: include_appinfo ? app.name : undefined }));
    return { game_count: games.length, games };
  },
};
