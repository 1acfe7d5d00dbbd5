import { sha1 } from '../wire/bytes.js';

const opens = (holder, token) => holder.token === '0' || holder.token === token;

export const appInfoHash = (buffer) => sha1(buffer.at(-1) === 0 ? buffer.subarray(0, -1) : buffer);

function describeApp(app, token, withoutBuffer) {
  const isOpen = opens(app, token);
  const buffer = isOpen ? app.info() : app.stubInfo();
  return {
    appid: app.id,
    change_number: app.changeNumber,
    missing_token: !isOpen,
    only_public: !isOpen,
    sha: appInfoHash(buffer),
    size: buffer.length,
    buffer: withoutBuffer ? undefined : buffer,
  };
}

function describePackage(catalogue, { packageid, access_token }) {
  const known = { packageid, change_number: catalogue.changeNumber };
  if (!opens(catalogue.packages.get(packageid), access_token)) return { ...known, missing_token: true };
  const buffer = catalogue.packageInfo(packageid);
  return { ...known, missing_token: false, sha: sha1(buffer.subarray(4)), size: buffer.length, buffer };
}

/** Deals the lists out from the last reply backwards, so that a client which stops at the first misses something. */
function inParts(count, lists, shared) {
  return Array.from({ length: count }, (_, part) => {
    const share = ([name, list]) => [name, list.filter((_item, index) => index % count === count - 1 - part)];
    return { ...shared, ...Object.fromEntries(Object.entries(lists).map(share)), response_pending: part < count - 1 };
  });
}

export const pics = {
  ClientPICSAccessTokenRequest({ appids = [], packageids = [] }, { catalogue, connection }) {
    const owned = connection.session.packages;
    const mayHave = (id) =>
      catalogue.apps.has(id) && (catalogue.apps.get(id).token === '0' || catalogue.holds(owned, id));
    return {
      app_access_tokens: appids
        .filter(mayHave)
        .map((appid) => ({ appid, access_token: catalogue.apps.get(appid).token })),
      app_denied_tokens: appids.filter((id) => !mayHave(id)),
      package_access_tokens: packageids
        .filter((id) => owned.includes(id))
        .map((packageid) => ({ packageid, access_token: catalogue.packages.get(packageid).token })),
      package_denied_tokens: packageids.filter((id) => !owned.includes(id)),
    };
  },

  ClientPICSProductInfoRequest({ apps = [], packages = [], meta_data_only }, { catalogue, fault, userContent }) {
    const overHttp = meta_data_only || fault.overHttp;
    const lists = {
      apps: apps
        .filter(({ appid }) => catalogue.apps.has(appid))
        .map(({ appid, access_token }) => describeApp(catalogue.apps.get(appid), access_token, overHttp)),
      unknown_appids: apps.map(({ appid }) => appid).filter((id) => !catalogue.apps.has(id)),
      packages: packages
        .filter(({ packageid }) => catalogue.packages.has(packageid))
        .map((wanted) => describePackage(catalogue, wanted)),
      unknown_packageids: packages.map(({ packageid }) => packageid).filter((id) => !catalogue.packages.has(id)),
    };
    const offer = overHttp ? { http_host: new URL(userContent.origin).host, http_min_size: 1 } : {};
    return inParts(fault.parts ?? 2, lists, { meta_data_only, ...offer });
  },

  /** Out of reach, the lists are empty and only the flags tell. Packages have no numbers of their own here. */
  ClientPICSChangesSinceRequest(request, { catalogue }) {
    const { since_change_number = 0, send_app_info_changes, send_package_info_changes } = request;
    const { changeNumber, changeReach, apps } = catalogue;
    const isTooOld = since_change_number === 0 || changeNumber - since_change_number > changeReach;
    const changed = [...apps.values()].filter((app) => app.changeNumber > since_change_number);
    const describe = (app) => ({ appid: app.id, change_number: app.changeNumber, needs_token: app.token !== '0' });
    return {
      since_change_number,
      current_change_number: changeNumber,
      force_full_update: since_change_number === 0,
      force_full_app_update: isTooOld && Boolean(send_app_info_changes),
      force_full_package_update: isTooOld && Boolean(send_package_info_changes),
      app_changes: isTooOld || !send_app_info_changes ? [] : changed.map(describe),
    };
  },
};
