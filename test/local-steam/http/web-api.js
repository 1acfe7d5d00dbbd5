import { unixTime } from '../wire/bytes.js';
import { textKeyValues } from '../wire/keyvalues.js';
import { httpServer } from './serve.js';

const ROUTES = {
  'GET /ISteamDirectory/GetCMListForConnect/v1'(parameters, { cmList }) {
    const type = parameters.get('cmtype');
    const serverlist = cmList
      .filter((cm) => !type || cm.type === type)
      .slice(0, parameters.get('maxcount') ?? undefined);
    return { response: { serverlist, success: true, message: '' } };
  },

  'GET /IContentServerDirectoryService/GetServersForSteamPipe/v1': (_parameters, { cdn }) => ({
    response: { servers: cdn.directory() },
  }),

  'POST /ITwoFactorService/QueryTime/v1': (_parameters, { options }) => ({
    response: { server_time: String(unixTime() + options.clockSkew), skew_tolerance_seconds: '60' },
  }),

  'GET /api/storesearch'(parameters, { catalogue }) {
    const term = parameters.get('term')?.toLowerCase();
    const isComplete = term && parameters.has('cc') && parameters.has('l');
    const items = [...catalogue.apps.values()]
      .filter((app) => isComplete && app.inStore !== false && app.name.toLowerCase().includes(term))
      .map(({ id, name }) => ({ type: 'app', id, name, platforms: { windows: true, mac: false, linux: true } }));
    return { total: items.length, items };
  },
};

function answer(world, { method, path, query }) {
  const route = ROUTES[`${method} ${path.replace(/\/$/, '').replace(/\/v0+/, '/v')}`];
  if (!route) return { status: 404 };
  const parameters = new URLSearchParams(query);
  const result = route(parameters, world);
  const [type, body] =
    parameters.get('format') === 'vdf'
      ? ['text/vdf', textKeyValues(result)]
      : ['application/json', JSON.stringify(result)];
  return { headers: { 'content-type': `${type}; charset=UTF-8`, 'x-eresult': '1' }, body };
}

/** The Web API and the store. */
export function webApi(world, { secure }) {
  return httpServer({
    secure,
    log: world.log,
    describe: () => ({ kind: 'api' }),
    answer: (request) => answer(world, request),
    faultFor: (request) => world.faults.api?.(request),
  });
}
