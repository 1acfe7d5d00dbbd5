import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { randomId } from '../wire/bytes.js';

export const GUARD_TYPES = { none: 1, emailCode: 2, deviceCode: 3, deviceConfirmation: 4, emailConfirmation: 5 };

/** One attempt to sign in, from its start until a poll collects the token. */
class SignIn {
  clientId = randomId();
  requestId = randomBytes(16);
  /** The id that the next poll will announce. */
  nextClientId;
  approved = false;
  ended = false;

  constructor(details) {
    Object.assign(this, details);
  }

  get challengeUrl() {
    return `https://s.team/q/1/${this.clientId}`;
  }

  /** What the user does in the mobile app or the mail. A QR sign-in learns its account here. */
  approve(account = this.account) {
    this.account = account;
    this.approved = true;
  }

  /** The user says no, or the attempt runs out. */
  end() {
    this.ended = true;
  }

  rotate() {
    this.nextClientId = randomId();
  }
}

let passwordKey;

export class SignIns {
  all = [];
  keyTimestamp = '123450000000';

  /** Made on first use, as it takes a while. */
  get key() {
    passwordKey ??= generateKeyPairSync('rsa', { modulusLength: 2048 });
    return passwordKey;
  }

  begin(details) {
    const signIn = new SignIn(details);
    this.all.push(signIn);
    return signIn;
  }

  find(clientId) {
    return this.all.find((signIn) => signIn.clientId === clientId);
  }
}
