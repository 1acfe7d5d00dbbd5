import { unixTime } from '../wire/bytes.js';
import { decryptPkcs1 } from '../wire/ciphers.js';
import { EMsg, EResult, Refusal } from '../wire/schemas.js';
import { GUARD_TYPES } from '../world/sign-ins.js';

const STEAM_CLIENT = 1;
const ALLOW_RENEWAL = 1;
const ENCRYPTED_PASSWORD_BYTES = 256;

const hex = (base64url) => Buffer.from(base64url, 'base64url').toString('hex');

const confirmation = (guard) => ({
  confirmation_type: GUARD_TYPES[guard],
  associated_message: guard === 'emailCode' ? 'example.com' : undefined,
});

const audienceFor = (device) =>
  device?.platform_type === STEAM_CLIENT ? ['client', 'web', 'renew', 'derive'] : ['web', 'renew', 'derive'];

function passwordIn({ encrypted_password = '', encryption_timestamp }, signIns) {
  const encrypted = Buffer.from(encrypted_password, 'base64');
  if (encryption_timestamp !== signIns.keyTimestamp || encrypted.length > ENCRYPTED_PASSWORD_BYTES) return undefined;
  // steam-session drops the leading zero byte that one ciphertext in 256 has.
  const padded = Buffer.concat([Buffer.alloc(ENCRYPTED_PASSWORD_BYTES - encrypted.length), encrypted]);
  return decryptPkcs1(signIns.key.privateKey, padded)?.toString();
}

function openSignIn(signIns, clientId) {
  const signIn = signIns.find(clientId);
  if (!signIn) throw new Refusal(EResult.FileNotFound);
  if (signIn.ended) throw new Refusal(EResult.Expired);
  return signIn;
}

function checkCode({ account, guards }, { code = '', code_type }, now) {
  if (!guards.some((guard) => GUARD_TYPES[guard] === code_type)) throw new Refusal(EResult.InvalidParam);
  const isMailed = code_type === GUARD_TYPES.emailCode;
  // The last window counts too, or a code typed just before the turn would fail now and then.
  const accepted = isMailed ? [account.emailCode] : [account.deviceCode(now), account.deviceCode(now - 30)];
  if (accepted.includes(code.toUpperCase())) return;
  throw new Refusal(isMailed ? EResult.InvalidLoginAuthCode : EResult.TwoFactorCodeMismatch);
}

export const authentication = {
  'Authentication.GetPasswordRSAPublicKey'(_request, { signIns }) {
    const { n, e } = signIns.key.publicKey.export({ format: 'jwk' });
    return { publickey_mod: hex(n), publickey_exp: hex(e), timestamp: signIns.keyTimestamp };
  },

  'Authentication.BeginAuthSessionViaCredentials'(request, { accounts, signIns, options }) {
    const account = accounts.named(request.account_name);
    if (!account || passwordIn(request, signIns) !== account.password) throw new Refusal(EResult.InvalidPassword);
    const isKnownMachine = account.guard.includes('emailCode') && account.guardData.has(request.guard_data);
    const guards = account.guard.length === 0 || isKnownMachine ? ['none'] : account.guard;
    const signIn = signIns.begin({ account, guards, audience: audienceFor(request.device_details) });
    if (guards.includes('none')) signIn.approve();
    return {
      client_id: signIn.clientId,
      request_id: signIn.requestId,
      interval: options.pollSeconds,
      allowed_confirmations: guards.map(confirmation),
      steamid: account.steamId,
    };
  },

  'Authentication.BeginAuthSessionViaQR'(request, { signIns, options }) {
    const guards = ['deviceConfirmation', 'deviceCode'];
    const signIn = signIns.begin({ guards, audience: audienceFor(request.device_details) });
    return {
      client_id: signIn.clientId,
      challenge_url: signIn.challengeUrl,
      request_id: signIn.requestId,
      interval: options.pollSeconds,
      allowed_confirmations: guards.map(confirmation),
      version: 1,
    };
  },

  'Authentication.UpdateAuthSessionWithSteamGuardCode'(request, { signIns, options }) {
    const signIn = openSignIn(signIns, request.client_id);
    if (!signIn.account || request.steamid !== signIn.account.steamId) throw new Refusal(EResult.InvalidParam);
    if (signIn.approved) throw new Refusal(EResult.DuplicateRequest);
    checkCode(signIn, request, unixTime() + options.clockSkew);
    signIn.approve();
    return {};
  },

  'Authentication.PollAuthSessionStatus'({ client_id, request_id }, { signIns }) {
    const signIn = openSignIn(signIns, client_id);
    if (!request_id?.equals(signIn.requestId)) throw new Refusal(EResult.InvalidParam);
    if (signIn.nextClientId) {
      Object.assign(signIn, { clientId: signIn.nextClientId, nextClientId: undefined });
      return { new_client_id: signIn.clientId, new_challenge_url: signIn.challengeUrl };
    }
    if (!signIn.approved) return { had_remote_interaction: false };
    const { account, audience } = signIn;
    signIn.tokens ??= {
      refresh_token: account.issueToken({ audience }),
      access_token: account.issueAccessToken(),
      new_guard_data: account.guard.includes('emailCode') ? account.issueGuardData() : undefined,
    };
    return { account_name: account.name, ...signIn.tokens };
  },

  'Authentication.GenerateAccessTokenForApp'({ refresh_token, steamid, renewal_type }, context) {
    const account = context.accounts.redeem(refresh_token);
    const isLoggedOn = context.message.emsg === EMsg.ServiceMethodCallFromClient;
    const isOwner = context.connection.session?.account === account && steamid === account.steamId;
    if (!isLoggedOn || !isOwner) throw new Refusal(EResult.AccessDenied);
    const renews = renewal_type === ALLOW_RENEWAL && account.isDueForRenewal(refresh_token);
    if (renews) account.revoke(refresh_token);
    return { access_token: account.issueAccessToken(), refresh_token: renews ? account.issueToken() : undefined };
  },

  'Authentication.RevokeToken'({ token }, { accounts }) {
    accounts.redeem(token).revoke(token);
    return {};
  },

  'TwoFactor.QueryTime': (_request, { options }) => ({
    server_time: unixTime() + options.clockSkew,
    skew_tolerance_seconds: 60,
  }),
};
