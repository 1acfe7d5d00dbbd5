import { randomInt } from 'node:crypto';
import { join, u32, unixTime } from '../wire/bytes.js';
import { extendedPacket, multiPacket, protobufPacket } from '../wire/packets.js';
import { EMsg, EResult, Refusal } from '../wire/schemas.js';
import { BLANK_ACCOUNT_ID } from '../world/accounts.js';
import { ANONYMOUS_PACKAGE } from '../world/catalogue.js';
import { licenceList } from './licences.js';

export const CELL_ID = 63;

const BLANK_ANONYMOUS_ID = 0x01a0000000000000n;
const OLDEST_PROTOCOL = 65580;
const UNKNOWN_EMSG = 31337;

function identify(body, header, accounts) {
  if (!(body.protocol_version >= OLDEST_PROTOCOL)) throw new Refusal(EResult.InvalidProtocolVer);
  if (header.steamid === String(BLANK_ANONYMOUS_ID) && !body.access_token) {
    const steamId = String(BLANK_ANONYMOUS_ID + (0x7521n << 32n) + BigInt(randomInt(1, 2 ** 31)));
    return { steamId, packages: [ANONYMOUS_PACKAGE] };
  }
  const account = accounts.redeem(body.access_token);
  if (![account.steamId, String(BLANK_ACCOUNT_ID)].includes(header.steamid)) throw new Refusal(EResult.InvalidParam);
  return { steamId: account.steamId, packages: account.packages, account };
}

function evictDuplicates(connections, account, loginId) {
  for (const other of connections) {
    const isDuplicate = other.session?.account === account && other.session.loginId === loginId;
    if (isDuplicate) other.logOff(EResult.LogonSessionReplaced);
  }
}

/** What Steam pushes at every client, and a downloader must get past. */
const chatter = (ids) => [
  extendedPacket(EMsg.ClientVACBanStatus, ids, u32(0)),
  extendedPacket(EMsg.ClientUpdateGuestPassesList, ids, join(u32(EResult.OK), u32(0), u32(0))),
  protobufPacket(UNKNOWN_EMSG, ids, Buffer.from('not a protobuf body')),
  protobufPacket(EMsg.ServiceMethod, { ...ids, target_job_name: 'FutureClient.NotifySomething#1' }),
];

export const logon = {
  // The connection notes it, and Steam sends no answer.
  ClientHello() {},

  ClientLogon(body, { connection, connections, message, accounts, catalogue, options }) {
    const { steamId, packages, account } = identify(body, message.header, accounts);
    const loginId = body.obfuscated_private_ip?.v4 ?? 0;
    if (account) evictDuplicates(connections, account, loginId);
    const ids = { steamid: steamId, client_sessionid: -randomInt(1, 2 ** 31) };
    connection.session = { ids, account, packages, loginId, unlockedBranches: new Set() };

    const response = connection.packet('ClientLogOnResponse', {
      eresult: EResult.OK,
      legacy_out_of_game_heartbeat_seconds: options.heartbeatSeconds,
      heartbeat_seconds: options.heartbeatSeconds,
      rtime32_server_time: unixTime() + options.clockSkew,
      cell_id: CELL_ID,
      client_supplied_steamid: steamId,
      ip_country_code: 'US',
      public_ip: { v4: 0x7f000001 },
    });
    const pushed = account ? [licenceList(connection, catalogue)] : [];
    return [multiPacket([response, ...pushed], { gzip: true }), multiPacket(chatter(ids))];
  },

  ClientLogOff(_body, { connection }) {
    connection.logOff(EResult.OK);
  },
};
