import { EResult, Refusal } from '../wire/schemas.js';

export const branches = {
  ClientCheckAppBetaPassword({ app_id, betapassword }, { catalogue, connection }) {
    const all = [...(catalogue.apps.get(app_id)?.branches.values() ?? [])];
    const opened = all.filter(({ password }) => password && password === betapassword);
    if (opened.length === 0) throw new Refusal(EResult.Fail);
    for (const { key } of opened) connection.session.unlockedBranches.add(key);
    const describe = ({ name, key }) => ({ betaname: name, betapassword: key.toString('hex').toUpperCase() });
    return { eresult: EResult.OK, betapasswords: opened.map(describe) };
  },

  ClientPICSPrivateBetaRequest({ appid, access_token = '0', beta_name, password_hash }, { catalogue }) {
    const app = catalogue.apps.get(appid);
    const branch = app?.branches.get(beta_name);
    if (branch?.route !== 'private') throw new Refusal(EResult.Fail);
    if (access_token !== app.token || !password_hash?.equals(branch.key)) throw new Refusal(EResult.AccessDenied);
    return { eresult: EResult.OK, depot_section: app.privateSection(branch) };
  },
};
