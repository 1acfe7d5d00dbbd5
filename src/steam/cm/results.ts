import { type ErrorCode, SteamdlError } from '../../base/errors.js';

/** Steam's EResult values that steamdl acts on or can meet. */
export const Result = {
  OK: 1,
  Fail: 2,
  NoConnection: 3,
  InvalidPassword: 5,
  LoggedInElsewhere: 6,
  InvalidProtocolVer: 7,
  InvalidParam: 8,
  FileNotFound: 9,
  Busy: 10,
  AccessDenied: 15,
  Timeout: 16,
  Banned: 17,
  AccountNotFound: 18,
  ServiceUnavailable: 20,
  NotLoggedOn: 21,
  InsufficientPrivilege: 24,
  LimitExceeded: 25,
  Revoked: 26,
  Expired: 27,
  DuplicateRequest: 29,
  LogonSessionReplaced: 34,
  Blocked: 40,
  AccountDisabled: 43,
  TryAnotherCM: 48,
  AlreadyLoggedInElsewhere: 50,
  Suspended: 51,
  RemoteCallFailed: 55,
  AccountLogonDenied: 63,
  InvalidLoginAuthCode: 65,
  ParentalControlRestricted: 69,
  ExpiredLoginAuthCode: 71,
  AccountLockedDown: 73,
  RegionLocked: 83,
  RateLimitExceeded: 84,
  AccountLoginDeniedNeedTwoFactor: 85,
  AccountLoginDeniedThrottle: 87,
  TwoFactorCodeMismatch: 88,
  AccountLimitExceeded: 95,
  AccountActivityLimitExceeded: 96,
  IPBanned: 105,
  AccountDeleted: 114,
  MustAgreeToSSA: 118,
  InvalidSignature: 121,
  TryLater: 131,
} as const;

type ResultName = keyof typeof Result;

/** The CM is the trouble: another one will do. */
export const WRONG_SERVER: ResultName[] = ['TryAnotherCM', 'ServiceUnavailable', 'NoConnection'];
export const DEAD_TOKEN: ResultName[] = ['Revoked', 'Expired'];
/** A dead token gets these too, but so may a good one in a bad moment. */
export const REFUSED_TOKEN: ResultName[] = [...DEAD_TOKEN, 'InvalidPassword', 'AccessDenied', 'InvalidSignature'];
const TRANSIENT: ResultName[] = [...WRONG_SERVER, 'Busy', 'Timeout', 'RemoteCallFailed', 'TryLater'];
const THROTTLED: ResultName[] = [
  'RateLimitExceeded',
  'AccountLoginDeniedThrottle',
  'LimitExceeded',
  'AccountLimitExceeded',
  'AccountActivityLimitExceeded',
];

const THROTTLED_HINT =
  'Steam is rate-limiting this client. Wait before trying again: more tries make the limit last longer.';
const AGREEMENT_HINT =
  "The account must accept the Steam Subscriber Agreement: sign in once on Steam's website or in its client.";

function among(result: number, names: ResultName[]): boolean {
  return names.some((name) => Result[name] === result);
}

export function isRateLimit(result: number): boolean {
  return among(result, THROTTLED);
}

export function describeResult(result: number): string {
  const name = Object.entries(Result).find(([, value]) => value === result)?.[0];
  return name ? `${name}, ${result}` : `result ${result}`;
}

/** Steam said no. `refusal` is what that means, unless the result shows a passing fault or a rate limit. */
export class ResultError extends SteamdlError {
  constructor(
    what: string,
    readonly result: number,
    refusal: ErrorCode,
  ) {
    const throttled = isRateLimit(result);
    const code = throttled ? 'rate-limited' : among(result, TRANSIENT) ? 'network' : refusal;
    const mustAgree = result === Result.MustAgreeToSSA;
    super(mustAgree ? 'auth' : code, `Steam refused ${what} (${describeResult(result)}).`, {
      hint: throttled ? THROTTLED_HINT : mustAgree ? AGREEMENT_HINT : undefined,
    });
  }

  get isOurFault(): boolean {
    return among(this.result, ['InvalidProtocolVer', 'InvalidParam']);
  }
}

export function hasResult(error: unknown, ...names: ResultName[]): error is ResultError {
  return error instanceof ResultError && among(error.result, names);
}
