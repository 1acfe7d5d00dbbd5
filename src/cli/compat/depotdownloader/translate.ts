import { usageError } from '../../../base/errors.js';
import { type Given, LISTS, readFlags, SWITCHES, WITH_VALUE } from './flags.js';

/** Flags that change nothing of what is downloaded, and why they are not needed. */
const NEEDLESS: Record<string, string> = {
  '-loginid': 'every run has its own random login id',
  '-max-servers': 'servers are chosen by their speed',
  '-no-mobile': 'a code and an approval are both accepted',
};

/** Which of our flags each command has no use for, though DepotDownloader takes them. */
const UNUSED: Record<string, RegExp | undefined> = {
  workshop: /^--(branch|os|arch|language|low-violence)/,
  manifest: /^--(out|os|arch|language|low-violence|verify)/,
};

/** Their flags for installing, in our words. */
const FOR_INSTALLING = /^--(verify|filelist)/;

/** What a line asks for. */
export interface Job {
  kind: 'depots' | 'manifests' | 'items';
  /** A Workshop item needs none. */
  app: number | undefined;
}

export interface Translation {
  argv: string[];
  /** What has no flag of ours. */
  extras: { password?: string; rememberPassword?: boolean; qr?: boolean; job?: Job };
  warnings: string[];
}

/** Our own flags have one letter after a single dash, and theirs a word. */
export function isDepotDownloaderLine(argv: string[]): boolean {
  return /^-[a-z][a-z_-]+$/i.test(argv[0] ?? '');
}

function commandFor(given: Given, printsManifest: boolean): string[] {
  const [[app], [item], [ugc], depots, manifests] = ['-app', '-pubfile', '-ugc', '-depot', '-manifest'].map(
    (flag) => given.get(flag) ?? [],
  ) as [string[], string[], string[], string[], string[]];
  const misfit = (item || ugc) && [...LISTS, '-manifest-only'].find((flag) => given.has(flag));
  if (misfit) throw usageError(`${misfit} has no equivalent for a Workshop item.`);
  if (item && ugc) throw usageError('-pubfile and -ugc are both given.', 'Give one of them.');
  if (item) return ['workshop', item];
  if (!app) throw usageError('-app is missing.');
  if (ugc) return ['workshop', '--ugc', ugc, `--app=${app}`];
  if (manifests.length > 0 && manifests.length !== depots.length)
    throw usageError('-manifest needs one id for each -depot.');
  if (!printsManifest)
    return [
      'download',
      app,
      ...depots.map((id, index) => `--depot=${manifests[index] ? `${id}:${manifests[index]}` : id}`),
    ];
  if (depots.length !== 1)
    throw usageError('-manifest-only needs exactly one -depot here.', 'Depots are listed by: steamdl info <app>');
  return ['manifest', app, ...depots, ...manifests.map((id) => `--manifest=${id}`)];
}

function translate(given: Given, ours: string[], printsManifest: boolean): Translation {
  const argv = commandFor(given, printsManifest);
  const warnings: string[] = [];
  for (const [flag, [value]] of given) {
    const translated = SWITCHES[flag] ?? (WITH_VALUE[flag] && `${WITH_VALUE[flag]}=${value}`);
    const why =
      translated && UNUSED[argv[0] ?? '']?.test(translated) ? `"steamdl ${argv[0]}" does not use it` : NEEDLESS[flag];
    if (why) warnings.push(`${flag} is ignored: ${why}.`);
    else if (given.has('-manifest-only') && !printsManifest && FOR_INSTALLING.test(translated ?? ''))
      warnings.push(`${flag} is ignored with -manifest-only.`);
    else if (translated) argv.push(translated);
  }
  const [password] = given.get('-password') ?? given.get('-pass') ?? [];
  const hasUser = argv.some((word) => word.startsWith('--username='));
  if (password !== undefined && !hasUser) throw usageError('-password needs -username.');
  if (password !== undefined)
    warnings.push('Other users of this machine can see -password. Use "steamdl login" or STEAMDL_PASSWORD instead.');
  argv.push(...ours);
  const qr = given.has('-qr');
  if (qr && argv.some((word) => /^--(username|anonymous)\b/.test(word)))
    throw usageError('-qr chooses the account, so no other may be given.');
  return { argv, extras: { password, rememberPassword: given.has('-remember-password') || undefined, qr }, warnings };
}

/** For `steamdl -app ...`, which is one of our commands in other words. */
export function translateDepotDownloader(argv: string[]): Translation {
  const { given, ours } = readFlags(argv);
  return translate(given, ours, given.has('-manifest-only'));
}

function jobOf(given: Given): Job {
  const [app] = given.get('-app') ?? [];
  if (app !== undefined && !(/^\s*\d+\s*$/.test(app) && Number(app) > 0 && Number(app) < 2 ** 32))
    throw usageError('-app takes one id, which is a number.');
  const ofApp = given.has('-manifest-only') ? 'manifests' : 'depots';
  return { kind: given.has('-pubfile') || given.has('-ugc') ? 'items' : ofApp, app: app ? Number(app) : undefined };
}

/** For `steamdl depotdownloader ...`, which borrows only the flags of the command in `argv`. */
export function translateForStandIn(argv: string[]): Translation {
  const { given, ours } = readFlags(argv);
  const { extras, ...rest } = translate(given, ours, false);
  return { ...rest, extras: { ...extras, rememberPassword: given.has('-remember-password'), job: jobOf(given) } };
}
