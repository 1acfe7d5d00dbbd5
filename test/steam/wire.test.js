// The local Steam reads messages with steam-user's schemas, so a wrong number or type in steamdl's own shows here.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CELL_ID } from '../local-steam/index.js';
import { Header } from '../local-steam/wire/packets.js';
import { setup } from '../support/setup.js';

const OS_TYPES = { linux: [4294967093], darwin: [4294967194], win32: [0, 16, 20] };

/** Decoding drops unknown fields, so only bytes without any come back the same. */
function assertKnownFieldsOnly(type, bytes, what) {
  assert.ok(type, `${what} has no schema`);
  assert.equal(Buffer.from(type.encode(type.decode(bytes)).finish()).toString('hex'), bytes.toString('hex'), what);
}

for (const transport of ['websocket', 'tcp']) {
  test(`what a download sends over ${transport}`, async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { cdnHosts: [{ needsToken: true }] });
    const depots = [
      { id: 11, files: { a: 'stable' } },
      { id: 12, files: { b: 'common' } },
    ];
    const app = steam.addApp({ id: 10, depots });
    app.publish({ branch: 'beta', depots: { 11: { a: 'beta' } } });
    assertInstalled(await download(['--branch', 'beta', '--transport', transport]), { a: 'beta', b: 'common' });

    const { messages } = steam.log;
    const bodies = (name) => steam.received(name).map(({ body }) => body);
    const byDepot = (name) => bodies(name).toSorted((a, b) => a.depot_id - b.depot_id);

    await t.test('has no unknown fields', () => {
      for (const { name, type, headerBytes, bodyBytes } of messages) {
        assertKnownFieldsOnly(Header, headerBytes, `the header of ${name}`);
        assertKnownFieldsOnly(type, bodyBytes, name);
      }
    });

    await t.test('opens with a hello and an anonymous logon, and ends with a log-off', () => {
      const [hello, logon] = messages;
      assert.deepEqual([hello.name, logon.name, messages.at(-1).name], ['ClientHello', 'ClientLogon', 'ClientLogOff']);
      assert.deepEqual(hello.body, { protocol_version: 65581 });
      assert.equal(logon.header.steamid, '117093590311632896');
      assert.equal(logon.body.protocol_version, 65581);
      assert.equal(logon.body.client_language, 'english');
      assert.ok(OS_TYPES[process.platform].includes(logon.body.client_os_type));
      assert.equal(logon.body.access_token, undefined);
    });

    await t.test('gives each job its own id', () => {
      const jobs = messages.filter(({ name }) => !/^Client(Hello|Logon|HeartBeat|LogOff)$/.test(name));
      const ids = jobs.map(({ header }) => header.jobid_source);
      assert.ok(!ids.includes(undefined));
      assert.equal(new Set(ids).size, jobs.length);
    });

    await t.test('asks for the app with its token, and for the anonymous package', () => {
      const requests = bodies('ClientPICSProductInfoRequest');
      assert.deepEqual(
        bodies('ClientPICSAccessTokenRequest').flatMap(({ appids = [] }) => appids),
        [10],
      );
      assert.deepEqual(
        requests.flatMap(({ apps = [] }) => apps),
        [{ appid: 10, access_token: app.token }],
      );
      assert.deepEqual(
        requests.flatMap(({ packages = [] }) => packages.map(({ packageid }) => packageid)),
        [17906],
      );
    });

    await t.test('asks for keys, codes, servers and tokens with the right values', () => {
      const ofApp = [11, 12].map((id) => ({ app_id: 10, depot_id: id }));
      const host_name = steam.cdn.hosts[0].name;
      assert.deepEqual(byDepot('ClientGetDepotDecryptionKey'), ofApp);
      assert.deepEqual(byDepot('ContentServerDirectory.GetManifestRequestCode'), [
        { ...ofApp[0], manifest_id: steam.depot(11).manifest('beta').id, app_branch: 'beta' },
        { ...ofApp[1], manifest_id: steam.depot(12).manifest().id },
      ]);
      assert.deepEqual(
        byDepot('ContentServerDirectory.GetCDNAuthToken'),
        ofApp.map((ids) => ({ ...ids, host_name })),
      );
      assert.equal(bodies('ContentServerDirectory.GetServersForSteamPipe')[0].cell_id, CELL_ID);
    });
  });
}
