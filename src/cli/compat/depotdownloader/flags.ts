import { type SteamdlError, usageError } from '../../../base/errors.js';

/** DepotDownloader's flags that take a value, and ours for them. */
export const WITH_VALUE: Record<string, string> = {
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

export const SWITCHES: Record<string, string> = {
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

export const LISTS = ['-depot', '-manifest'];
const OWN_VALUE = ['-app', '-pubfile', '-ugc', '-password', '-pass', '-loginid', '-max-servers'];
const OWN_SWITCHES = ['-remember-password', '-manifest-only', '-no-mobile', '-qr'];
const SYNONYMS: Record<string, string> = { '-pass': '-password', '-o': '--out' };
const PASSWORD = /^-(branch|beta)?pass(word)?/i;
const SEVERAL_APPS = "For several apps: steamdl download 740 90 -o 'servers/{app}'";

/** The values of DepotDownloader's flags, by flag in lower case. */
export type Given = Map<string, string[]>;

function isSwitch(flag: string): boolean {
  return Object.hasOwn(SWITCHES, flag) || OWN_SWITCHES.includes(flag);
}

function isKnown(flag: string): boolean {
  return isSwitch(flag) || Object.hasOwn(WITH_VALUE, flag) || OWN_VALUE.includes(flag) || LISTS.includes(flag);
}

/** Quotes nothing that may be a password: one joined to its flag, or the rest of one that has a space in it. */
function unknownWord(word: string, previousFlag: string): SteamdlError {
  const hint = 'See: steamdl download --help';
  if (PASSWORD.test(previousFlag)) {
    return usageError(
      `What follows the value of ${previousFlag} is not a known flag.`,
      'Quote a value that has spaces.',
    );
  }
  const flag = (PASSWORD.exec(word) ?? /^-[\w-]*/.exec(word))?.[0];
  if (!flag && previousFlag === '-app') return usageError('-app takes one id.', SEVERAL_APPS);
  if (!flag) return usageError('A value was given without a flag before it.', hint);
  if (flag !== word && isKnown(flag.toLowerCase())) return usageError(`Put a space between ${flag} and its value.`);
  return usageError(`The flag ${flag} has no equivalent here.`, hint);
}

interface Mention {
  flag: string;
  value: string | undefined;
}

/** One setting with two values, under whichever names, would lose one of them in silence. */
function refuseRepeats(mentions: Mention[]): void {
  const first = new Map<string, Mention>();
  for (const { flag, value: written } of mentions) {
    const [setting = '', value = written] = (SWITCHES[flag] ?? WITH_VALUE[flag] ?? SYNONYMS[flag] ?? flag).split('=');
    const earlier = first.get(setting) ?? { flag, value };
    first.set(setting, earlier);
    if (earlier.value === value || (!isKnown(flag) && !isKnown(earlier.flag))) continue;
    const message = earlier.flag === flag ? `${flag} is given twice` : `${earlier.flag} and ${flag} are both given`;
    throw usageError(`${message}, with different values.`, flag === '-app' ? SEVERAL_APPS : 'Give one of them.');
  }
}

/** Sorts a line into DepotDownloader's flags and the words that are steamdl's own. */
export function readFlags(argv: string[]): { given: Given; ours: string[] } {
  const given: Given = new Map();
  const ours: string[] = [];
  const mentions: Mention[] = [];
  const rest = [...argv];
  const takeValues = (): string[] => {
    const end = rest.findIndex((next) => next.startsWith('-'));
    return rest.splice(0, end < 0 ? rest.length : end);
  };
  for (let previous = ''; rest.length > 0; ) {
    const word = rest.shift() as string;
    const flag = word.toLowerCase();
    if (/^--|^-[a-z]$/.test(flag)) {
      const values = takeValues();
      const [name = '', value = values[0]] = word.split(/=(.*)/s);
      ours.push(word, ...values);
      if (value !== undefined) mentions.push({ flag: name, value });
    } else if (!isKnown(flag)) throw unknownWord(word, previous);
    else {
      const isList = LISTS.includes(flag);
      const values = isList ? takeValues() : rest.splice(0, isSwitch(flag) ? 0 : 1);
      // A shell variable that is not set leaves an empty value or the next flag, and must not mean the default.
      const isUnset =
        values.length === 0 || values.some((value) => value.trim() === '' || isKnown(value.toLowerCase()));
      if (isUnset && !isSwitch(flag)) {
        throw usageError(`${word} needs a value.`, 'If it comes from a variable, check that the variable is set.');
      }
      given.set(flag, isList ? [...(given.get(flag) ?? []), ...values] : values);
      if (!isList) mentions.push({ flag, value: values[0] });
    }
    previous = flag;
  }
  refuseRepeats(mentions);
  return { given, ours };
}
