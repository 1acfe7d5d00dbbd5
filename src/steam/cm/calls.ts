import type { MessageName, Messages } from '../../formats/proto/codec.js';

export interface Call {
  /** What is asked for, to finish the sentence "Steam refused ...". */
  what: string;
  /** A service method's name, or the EMsg of a message of its own. */
  route: string | number;
  request: MessageName;
  reply: MessageName;
  /** Service methods have their result in the header, these in the body, and the rest have none. */
  resultInBody?: true;
  /** Never repeated: that could count as a second try at a password or lose a renewed token, or there is another way. */
  once?: true;
}

function call<Request extends MessageName, Reply extends MessageName>(
  what: string,
  route: string | number,
  [request, reply]: [Request, Reply],
  traits: Pick<Call, 'resultInBody' | 'once'> = {},
): Call & { request: Request; reply: Reply } {
  return { what, route, request, reply, ...traits };
}

const IN_BODY = { resultInBody: true } as const;
const ONCE = { once: true } as const;
const AUTH = 'Authentication';
const CONTENT = 'ContentServerDirectory';

/** Every request that steamdl makes of a CM. The request's type fixes the reply's. */
// biome-ignore format: a table
export const CALLS = {
  accessTokens: call('the access tokens', 8905, ['AccessTokenRequest', 'AccessTokenReply']),
  productInfo: call('the product info', 8903, ['ProductInfoRequest', 'ProductInfoReply']),
  changes: call('the list of changes', 8901, ['ChangesRequest', 'ChangesReply']),
  branchPassword: call('the branch password', 5450, ['BranchPasswordRequest', 'BranchPasswordReply'], IN_BODY),
  privateBranch: call('the private branch', 8907, ['PrivateBranchRequest', 'PrivateBranchReply'], IN_BODY),
  depotKey: call('the depot key', 5438, ['DepotKeyRequest', 'DepotKeyReply'], IN_BODY),
  freeLicense: call('the free licence', 5572, ['FreeLicenseRequest', 'FreeLicenseReply'], IN_BODY),

  contentServers: call('the server list', `${CONTENT}.GetServersForSteamPipe`, ['ContentServersRequest', 'ContentServersReply'], ONCE),
  requestCode: call('the manifest', `${CONTENT}.GetManifestRequestCode`, ['RequestCodeRequest', 'RequestCodeReply']),
  cdnToken: call('the CDN token', `${CONTENT}.GetCDNAuthToken`, ['CdnTokenRequest', 'CdnTokenReply'], ONCE),

  passwordKey: call('the sign-in', `${AUTH}.GetPasswordRSAPublicKey`, ['PasswordKeyRequest', 'PasswordKeyReply']),
  passwordSession: call('the sign-in', `${AUTH}.BeginAuthSessionViaCredentials`, ['PasswordSessionRequest', 'PasswordSessionReply'], ONCE),
  qrSession: call('the sign-in', `${AUTH}.BeginAuthSessionViaQR`, ['QrSessionRequest', 'QrSessionReply']),
  guardCode: call('the Steam Guard code', `${AUTH}.UpdateAuthSessionWithSteamGuardCode`, ['GuardCodeRequest', 'Empty']),
  poll: call('the sign-in', `${AUTH}.PollAuthSessionStatus`, ['PollRequest', 'PollReply']),
  renewToken: call('the renewal', `${AUTH}.GenerateAccessTokenForApp`, ['RenewTokenRequest', 'RenewTokenReply'], ONCE),
  revokeToken: call('the revocation', `${AUTH}.RevokeToken`, ['RevokeTokenRequest', 'Empty'], ONCE),

  itemDetails: call('the item details', 'PublishedFile.GetDetails', ['ItemDetailsRequest', 'ItemDetailsReply']),
  ugcDetails: call('the UGC details', 'Cloud.GetFileDetails', ['UgcDetailsRequest', 'UgcDetailsReply']),
  cloudFiles: call('the list of Cloud files', 'Cloud.EnumerateUserFiles', ['CloudFilesRequest', 'CloudFilesReply']),
};

export type CallName = keyof typeof CALLS;
export type RequestOf<Name extends CallName> = Partial<Messages[(typeof CALLS)[Name]['request']]>;
export type ReplyOf<Name extends CallName> = Messages[(typeof CALLS)[Name]['reply']];

export function isAuthentication({ route }: Call): boolean {
  return String(route).startsWith(AUTH);
}
