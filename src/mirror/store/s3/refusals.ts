import type { XmlElement } from '@rgrove/parse-xml';
import { SteamdlError, usageError } from '../../../base/errors.js';
import type { Reply } from '../../../net/exchange.js';
import { LastingFault } from '../../../net/faults.js';
import { HttpError } from '../../../net/http.js';
import { GIVE_CREDENTIALS } from './settings.js';
import { textOf } from './xml.js';

/** These pass, whatever status they come with. */
const PASSING =
  /Throttl|SlowDown|TooManyRequests|^(Request|Bandwidth)LimitExceeded|^RequestTimeout|^(InternalError|ServiceUnavailable|PriorRequestNotComplete|ConditionalRequestConflict|OperationAborted|IncompleteBody|BadDigest|XAmzContentSHA256Mismatch)$/;
export const BAD_KEY =
  /AccessKey|^(Expired|Invalid)(Client|Security)?Token|^(SignatureDoesNotMatch|TokenRefreshRequired|InvalidSecurity|UnrecognizedClient\w*)$/;
const WRONG_PLACE = /Redirect|^AuthorizationHeaderMalformed$|LocationConstraint/;
const FULL = /Quota|StorageFull|^Insufficient(Capacity|Storage)/;
const BAD_NAME = /Invalid(Bucket|Object|Resource)Name|^KeyTooLong/;

export interface Attempted {
  bucket: string;
  /** Finishes the sentence "The bucket refused to ...". */
  action: string;
  isSigned: boolean;
}

/** The key is good, or there is none, and this request is not allowed. */
export class Denied extends SteamdlError {}

/** The store does not take the request in this form. */
export class Unsupported extends LastingFault {}

/** Amazon's code for it says nothing, so the message counts too. */
export function asksForChecksum(error: XmlElement | undefined): boolean {
  return /^InvalidRequest |MD5|checksum/i.test(`${codeOf(error)} ${textOf(error, 'Message')}`);
}

/** Only an error's code is ever shown: the rest of it may quote the request, with its token. */
export function codeOf(error: XmlElement | undefined): string | undefined {
  return /^[\w.]{1,64}$/.exec(textOf(error, 'Code')?.trim() ?? '')?.[0];
}

export function notS3(bucket: string): SteamdlError {
  return new LastingFault(`The server of bucket ${bucket} does not answer as S3 does.`, {
    hint: 'Check AWS_ENDPOINT_URL.',
  });
}

export function refusal({ bucket, action, isSigned }: Attempted, { status, headers }: Reply, code = ''): SteamdlError {
  const reason = code || `HTTP ${status}`;
  const message = `The bucket ${bucket} refused to ${action} (${reason}).`;
  if (code === 'NoSuchBucket') {
    const hint = 'Check its name and AWS_ENDPOINT_URL, or create it.';
    return new SteamdlError('not-found', `The bucket ${bucket} does not exist.`, { hint });
  }
  if (BAD_KEY.test(code)) {
    const hint = 'Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN, or the profile.';
    return new SteamdlError('auth', `The bucket ${bucket} did not accept the credentials (${code}).`, { hint });
  }
  if (BAD_NAME.test(code)) return usageError(message, "Check the bucket's name and the prefix.");
  if (code === 'InvalidObjectState') {
    const hint = 'Restore it, and keep the mirror out of lifecycle rules that archive files.';
    return new LastingFault(`The bucket ${bucket} refused to ${action}: the file is archived (${code}).`, { hint });
  }
  if (FULL.test(code) || status === 507)
    return new SteamdlError('disk', message, { hint: 'Prune it, or raise its quota.' });
  if (code === 'RequestTimeTooSkewed') return new SteamdlError('auth', message, { hint: "Set this machine's clock." });
  if (PASSING.test(code) || (status >= 500 && status !== 501) || status === 408 || status === 429)
    return Object.assign(new HttpError(bucket, status === 429 ? status : 503, headers), { message });
  if (code.startsWith('KMS.'))
    return new SteamdlError('auth', message, { hint: "Check the bucket's KMS key, and your rights to it." });
  if (status === 401 || status === 403 || code === 'AccessDenied') {
    const hint = 'Allow s3:ListBucket and s3:GetObject, and for writing s3:PutObject and s3:DeleteObject.';
    return new Denied('auth', message, { hint: isSigned ? hint : GIVE_CREDENTIALS });
  }
  if (WRONG_PLACE.test(code) || (status >= 300 && status < 400))
    return new LastingFault(message, { hint: 'Check AWS_REGION and AWS_ENDPOINT_URL.' });
  return new Unsupported(message, { hint: 'Check AWS_ENDPOINT_URL, and that the store has ListObjectsV2.' });
}
