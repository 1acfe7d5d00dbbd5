import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { unixTime } from '../wire/bytes.js';
import { EResult, Refusal } from '../wire/schemas.js';
import { EVERY_ACCOUNT_PACKAGE } from './catalogue.js';

export const BLANK_ACCOUNT_ID = 0x0110000100000000n;

const DAY = 24 * 60 * 60;
const CODE_ALPHABET = '23456789BCDFGHJKMNPQRTVWXY';

function jwt(claims) {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const signature = randomBytes(64).toString('base64url');
  return `${part({ typ: 'JWT', alg: 'EdDSA' })}.${part({ iat: unixTime(), jti: randomUUID(), ...claims })}.${signature}`;
}

class Account {
  refreshTokens = new Map();
  guardData = new Set();

  constructor(accountId, { name, password = 'correct horse', guard = [], packages = [], ...rest }) {
    Object.assign(this, { emailCode: 'MA1LC', sharedSecret: randomBytes(20).toString('base64') }, rest);
    Object.assign(this, { accountId, name, password, guard: [guard].flat() });
    this.steamId = String(BLANK_ACCOUNT_ID + BigInt(accountId));
    this.packages = [EVERY_ACCOUNT_PACKAGE, ...packages];
    this.expiredPackages ??= [];
  }

  /** A refresh token. Steam renews one that has under 30 days left. */
  issueToken({ days = 200, audience = ['client', 'web', 'renew', 'derive'] } = {}) {
    const exp = unixTime() + Math.round(days * DAY);
    const token = jwt({ iss: 'steam', sub: this.steamId, aud: audience, exp });
    this.refreshTokens.set(token, { exp, audience, revoked: false });
    return token;
  }

  issueAccessToken() {
    return jwt({ iss: `r:${randomUUID()}`, sub: this.steamId, aud: ['client', 'web'], exp: unixTime() + DAY });
  }

  issueGuardData() {
    const data = jwt({ iss: 'steam', sub: this.steamId, aud: ['machine'] });
    this.guardData.add(data);
    return data;
  }

  isDueForRenewal(token) {
    return this.refreshTokens.get(token).exp - unixTime() < 30 * DAY;
  }

  revoke(token) {
    this.refreshTokens.get(token).revoked = true;
  }

  /** What the authenticator shows at this time. */
  deviceCode(time = unixTime()) {
    const window = Buffer.alloc(8);
    window.writeBigUInt64BE(BigInt(Math.floor(time / 30)));
    const mac = createHmac('sha1', Buffer.from(this.sharedSecret, 'base64')).update(window).digest();
    const number = mac.readUInt32BE(mac[19] & 15) & 0x7fffffff;
    const base = CODE_ALPHABET.length;
    return Array.from({ length: 5 }, (_, place) => CODE_ALPHABET[Math.floor(number / base ** place) % base]).join('');
  }
}

export class Accounts {
  #all = [];

  add(declaration) {
    const account = new Account(40_000_001 + this.#all.length, declaration);
    this.#all.push(account);
    return account;
  }

  named(name) {
    return this.#all.find((account) => account.name.toLowerCase() === name?.toLowerCase());
  }

  /** The owner of a refresh token that is fit for a CM. */
  redeem(token) {
    const account = this.#all.find((candidate) => candidate.refreshTokens.has(token));
    if (!account) throw new Refusal(EResult.InvalidPassword);
    const { exp, audience, revoked } = account.refreshTokens.get(token);
    if (revoked) throw new Refusal(EResult.Revoked);
    if (exp < unixTime()) throw new Refusal(EResult.Expired);
    if (!audience.includes('client')) throw new Refusal(EResult.AccessDenied);
    return account;
  }
}
