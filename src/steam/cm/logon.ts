import { randomBytes, randomInt } from 'node:crypto';
import { hostname } from 'node:os';
import * as v from 'valibot';
import { KeyValues } from '../../formats/keyvalues.js';
import { formatBinaryKeyValues } from '../../formats/keyvalues-binary.js';
import type { Messages } from '../../formats/proto/codec.js';
import { Cached } from '../cache.js';
import { PROTOCOL_VERSION } from './connection.js';

export interface Account {
  name?: string;
  steamId: string;
  refreshToken: string;
  /** The token was issued to be kept. */
  persistent: boolean;
}

export const ANONYMOUS_STEAM_ID = '117093590311632896';
const CLIENT_PACKAGE_VERSION = 1771;
const OS_TYPES: Partial<Record<NodeJS.Platform, number>> = { win32: 16, darwin: -102 };

export const OS_TYPE: number = OS_TYPES[process.platform] ?? -203;
export const DEVICE_NAME = `${hostname()} (steamdl)`;

const machine = v.object({ digests: v.pipe(v.array(v.pipe(v.string(), v.length(40))), v.length(3)), cell: v.number() });

/** What Steam knows this machine by, and where it placed it last time. Nothing in it comes from the hardware. */
export type Machine = v.InferOutput<typeof machine>;

export function machineCache(folder: string): Cached<Machine> {
  return new Cached(folder, 'machine', machine);
}

export function newMachine(): Machine {
  return { digests: Array.from({ length: 3 }, () => randomBytes(20).toString('hex')), cell: 0 };
}

/** Steam evicts the earlier of two sessions with one login id, so each session draws its own. */
export function newLoginId(): number {
  return randomInt(1, 2 ** 32);
}

export function logonMessage({ digests, cell }: Machine, loginId: number, account?: Account): Messages['Logon'] {
  const parts = new KeyValues(['BB3', 'FF2', '3B3'].map((key, index) => [key, digests[index] ?? '']));
  const common = {
    protocolVersion: PROTOCOL_VERSION,
    cellId: cell,
    clientLanguage: 'english',
    clientOsType: OS_TYPE >>> 0,
    machineId: formatBinaryKeyValues(new KeyValues([['MessageObject', parts]])),
  };
  if (!account) return common;
  return {
    ...common,
    accessToken: account.refreshToken,
    accountName: account.name,
    loginId: { v4: loginId },
    legacyLoginId: loginId,
    shouldRememberPassword: account.persistent,
    supportsRateLimitResponse: true,
    clientPackageVersion: CLIENT_PACKAGE_VERSION,
    machineName: DEVICE_NAME,
  };
}
