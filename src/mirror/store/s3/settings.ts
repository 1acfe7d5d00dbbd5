import { SteamdlError, usageError } from '../../../base/errors.js';
import { COMMAND, type Profile, readProfile, type Section } from './profiles.js';
import { splitWords } from './words.js';

export interface AccessKey {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface CredentialProcess {
  profile: string;
  /** The program and its arguments. */
  words: string[];
}

export interface BucketSettings {
  /** With neither this nor a program that gives keys, requests go unsigned. */
  accessKey?: AccessKey;
  command?: CredentialProcess;
  region: string;
  /** With no `/` at its end. Without one, the store is Amazon's. */
  endpoint?: string;
}

const KEY_PARTS = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];

export const GIVE_CREDENTIALS =
  'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. For a role or single sign-on, use a second ' +
  'profile with: credential_process = aws configure export-credentials --profile <first> --format process';

/** A region becomes part of a host's name. */
export function isRegion(text: unknown): text is string {
  return typeof text === 'string' && /^[\w-]{1,63}$/.test(text);
}

/** All its parts come from one place, so that no key meets another's token. */
function accessKeyIn(place: string, lookUp: (name: string) => string | undefined): AccessKey | undefined {
  const parts = KEY_PARTS.map(lookUp);
  parts[2] ??= lookUp('AWS_SECURITY_TOKEN');
  const [accessKeyId, secretAccessKey, sessionToken] = parts;
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (!accessKeyId || !secretAccessKey)
    throw new SteamdlError('auth', `${KEY_PARTS[accessKeyId ? 1 : 0]} is missing from ${place}.`);
  const spoilt = KEY_PARTS.find((_, at) => /[^ -~]/.test(parts[at] ?? ''));
  if (spoilt) throw new SteamdlError('auth', `${spoilt} in ${place} holds a character that no key has.`);
  return { accessKeyId, secretAccessKey, sessionToken };
}

/** In the order of Amazon's tools: the credentials file, the program, the config file. */
function credentialsOf(profile: string, { settings, secrets }: Profile): Pick<BucketSettings, 'accessKey' | 'command'> {
  const place = `the AWS profile "${profile}"`;
  const [line, hasSecrets] = [settings.get(COMMAND), secrets.has('aws_access_key_id')];
  // Those tools would use its keys only to assume the role.
  if (settings.has('role_arn') && settings.has('source_profile') && settings.has('aws_access_key_id'))
    throw new SteamdlError('auth', `steamdl cannot assume the role of ${place}.`, { hint: GIVE_CREDENTIALS });
  if (hasSecrets || !line) {
    const section = hasSecrets ? secrets : settings;
    return { accessKey: accessKeyIn(place, (part) => section.get(part.toLowerCase())) };
  }
  const words = splitWords(line, process.platform === 'win32');
  if (!words?.[0] || line.includes('\0'))
    throw new SteamdlError('auth', `The ${COMMAND} of ${place} is not a command line.`, { hint: 'Check its quotes.' });
  return { command: { profile, words } };
}

function parseEndpoint(text: string): string {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && !(url.username || url.password || url.search))
    return url.origin + url.pathname.replace(/\/+$/, '');
  throw usageError(
    'The S3 endpoint must be an http or https URL, with no user and no query.',
    'Check AWS_ENDPOINT_URL.',
  );
}

/** The environment beats the profile. No metadata service is asked. */
export async function readBucketSettings(env: NodeJS.ProcessEnv): Promise<BucketSettings> {
  // CI sets a variable to nothing where its secret is not defined.
  const variable = (name: string): string | undefined => env[name]?.trim() || undefined;
  const naming = ['AWS_PROFILE', 'AWS_DEFAULT_PROFILE'].find(variable);
  const name = naming && variable(naming);
  const given = accessKeyIn('the environment', variable);
  const found = await readProfile(name ?? 'default', env).catch((error: unknown) => {
    // A container often has a home that its user may not read.
    if (name || !given) throw error;
  });
  if (name && !found && !given)
    throw new SteamdlError('auth', `The AWS profile "${name}" does not exist.`, { hint: `Check ${naming}.` });
  const profile: Section = found?.settings ?? new Map();
  const region = variable('AWS_REGION') ?? variable('AWS_DEFAULT_REGION') ?? profile.get('region') ?? 'us-east-1';
  if (!isRegion(region)) throw usageError('The AWS region is not a name such as eu-west-1.', 'Check AWS_REGION.');
  const endpoint =
    variable('AWS_ENDPOINT_URL_S3') ??
    variable('AWS_ENDPOINT_URL') ??
    profile.get('s3.endpoint_url') ??
    profile.get('endpoint_url');
  return {
    ...(given || !found ? { accessKey: given } : credentialsOf(name ?? 'default', found)),
    region,
    endpoint: endpoint && parseEndpoint(endpoint),
  };
}
