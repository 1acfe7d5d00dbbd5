import { usageError } from '../base/errors.js';

/** DepotDownloader's flags that take a value, and ours for them. */
const WITH_VALUE: Record<string, string> = {
  '-branch': '--branch',
  '-beta': '--branch',
  '-branchpassword': '--branch-password',
  '-betapassword': '--branch-password',
  '-os': '--os',
  '-osarch': '--arch',
  '-language': '--language',
  '-username': '--username',
  '-user': '--username',
  '-dir': '--out',
  '-filelist': '--filelist',
  '-cellid': '--cell',
  '-max-downloads': '--concurrency',
};

const SWITCHES: Record<string, string> = {
  '-all-platforms': '--os=all',
  '-all-archs': '--arch=all',
  '-all-languages': '--language=all',
  '-lowviolence': '--low-violence',
  '-validate': '--verify',
  '-verify-all': '--verify',
  '-verify_all': '--verify',
  '-use-lancache': '--lancache',
  '-debug': '--verbose',
};

/** Flags that change nothing of what is downloaded, and why they are not needed. */
const NEEDLESS: Record<string, string> = {
  '-loginid': 'every run draws its own login id',
  '-max-servers': 'servers are chosen by their speed',
  '-no-mobile': 'a code and an approval are both accepted',
};

const OWN_VALUE = ['-app', '-pubfile', '-ugc', '-password', '-pass', '-loginid', '-max-servers'];
const LISTS = ['-depot', '-manifest'];
const OWN_SWITCHES = ['-remember-password', '-manifest-only', '-no-mobile'];

export interface Translation {
  argv: string[];
  /** What has no flag of ours. */
  account: { password?: string; rememberPassword?: boolean };
  warnings: string[];
}

/** Our own flags have one letter after a single dash, and theirs a word. */
export function isDepotDownloaderLine(argv: string[]): boolean {
  return /^-[a-z][a-z_-]+$/i.test(argv[0] ?? '');
}

function readFlags(argv: string[]): { given: Map<string, string[]>; ours: string[] } {
  const given = new Map<string, string[]>();
  const ours: string[] = [];
  for (const rest = [...argv]; rest.length > 0; ) {
    const word = rest.shift() as string;
    const flag = word.toLowerCase();
    const takeValues = (): string[] =>
      rest.splice(
        0,
        [...rest, '-'].findIndex((next) => next.startsWith('-')),
      );
    if (/^--|^-[a-z]$/.test(flag)) ours.push(word, ...takeValues());
    else if (LISTS.includes(flag)) given.set(flag, [...(given.get(flag) ?? []), ...takeValues()]);
    else if (Object.hasOwn(SWITCHES, flag) || OWN_SWITCHES.includes(flag)) given.set(flag, []);
    else if (Object.hasOwn(WITH_VALUE, flag) || OWN_VALUE.includes(flag)) given.set(flag, rest.splice(0, 1));
    else if (flag === '-qr')
      throw usageError('-qr has no equivalent here.', 'Sign in once with "steamdl login --qr", then leave it out.');
    // A stray word may be the rest of a password with a space in it.
    else
      throw usageError(
        flag.startsWith('-') ? `The flag ${word} has no equivalent here.` : 'A value follows no flag.',
        'See: steamdl download --help',
      );
    if (given.get(flag)?.length === 0 && !Object.hasOwn(SWITCHES, flag) && !OWN_SWITCHES.includes(flag))
      throw usageError(`${word} needs a value.`);
  }
  return { given, ours };
}

function commandFor(given: Map<string, string[]>): string[] {
  const [[app], [item], [ugc], depots, manifests] = ['-app', '-pubfile', '-ugc', '-depot', '-manifest'].map(
    (flag) => given.get(flag) ?? [],
  ) as [string[], string[], string[], string[], string[]];
  if (item) return ['workshop', item];
  if (!app) throw usageError('-app is missing.');
  if (ugc) return ['workshop', '--ugc', ugc, `--app=${app}`];
  if (manifests.length > 0 && manifests.length !== depots.length)
    throw usageError('-manifest needs one id for each -depot.');
  if (!given.has('-manifest-only'))
    return [
      'download',
      app,
      ...depots.map((id, index) => `--depot=${manifests[index] ? `${id}:${manifests[index]}` : id}`),
    ];
  if (depots.length !== 1)
    throw usageError('-manifest-only needs exactly one -depot here.', 'Depots are listed by: steamdl info <app>');
  return ['manifest', app, ...depots, ...manifests.map((id) => `--manifest=${id}`)];
}

/** Which of our flags each command has no use for, though DepotDownloader takes them. */
const UNUSED: Record<string, RegExp | undefined> = {
  workshop: /^--(branch|os|arch|language|low-violence)/,
  manifest: /^--(out|os|arch|language|low-violence|verify)/,
};

export function translateDepotDownloader(argv: string[]): Translation {
  const { given, ours } = readFlags(argv);
  const command = commandFor(given);
  const warnings: string[] = [];
  for (const [flag, [value]] of given) {
    const translated = SWITCHES[flag] ?? (WITH_VALUE[flag] && `${WITH_VALUE[flag]}=${value}`);
    const why =
      translated && UNUSED[command[0] ?? '']?.test(translated)
        ? `"steamdl ${command[0]}" has no use for it`
        : NEEDLESS[flag];
    if (why) warnings.push(`${flag} is ignored: ${why}.`);
    else if (translated) command.push(translated);
  }
  const [password] = given.get('-password') ?? given.get('-pass') ?? [];
  const hasUser = command.some((word) => word.startsWith('--username='));
  if (password !== undefined && !hasUser) throw usageError('-password needs -username.');
  if (password !== undefined)
    warnings.push('Other users of this machine can see -password. Use "steamdl login" or STEAMDL_PASSWORD instead.');
  return {
    argv: [...command, ...ours],
    account: { password, rememberPassword: given.has('-remember-password') },
    warnings,
  };
}
