// Advice is written for steamdl's own commands. This fits it to a caller of another tool's line.

import { unique } from '../../base/collections.js';
import { flagOf, type OptionSet } from '../../targets/option-kinds.js';
import { CONNECTION, ITEMS, TARGET } from '../../targets/options.js';
import { describeWords, LAUNCHER_FLAGS, type Launch, quoted, wordsOf } from './launcher-flags.js';

export interface Dialect {
  /** The tool's words for ours. */
  readonly words: Readonly<Record<string, string>>;
  /** Its line may have steamdl's flags too. */
  readonly takesOurFlags: boolean;
}

export const STEAMCMD: Dialect = {
  takesOurFlags: false,
  words: {
    '"steamdl login"': '+login <name>',
    '--anonymous': '+login anonymous',
    '--arch': '+@sSteamCmdForcePlatformBitness',
    '--branch': '-beta',
    '--branch-password': '-betapassword',
    '--claim-free': '+app_license_request <app>',
    '--language': '-language',
    '--mod': '+app_set_config <app> mod',
    '--os': '+@sSteamCmdForcePlatformType',
  },
};

export const DEPOTDOWNLOADER: Dialect = { takesOurFlags: true, words: { '"steamdl login"': '-username <name>' } };

const flagsIn = (set: OptionSet): string[] => Object.entries(set).map(([name, option]) => flagOf(name, option));

const TERM = /(?<=[Ss]ign in with )"steamdl login"|(?<![^\s(])--[a-z][a-z-]*/g;
/** The flags in a command of ours belong to that command, which anyone can run. */
const OWN_COMMAND = /"steamdl (?!login")[^"]*"|(?<=: )steamdl .*/g;
const BETWEEN_SENTENCES = /(?<=\.) (?=[A-Z-])/;

function howToSet(flags: string[], { dir, flags: present }: Launch): string {
  const names = unique(flags).join(' and ');
  if (dir === undefined) return `A launcher can give ${names}. Write one with: steamdl shim <dir> -- <flags>`;
  const now = describeWords(wordsOf(present)) || 'none';
  return `Set ${names} among the launcher's flags (now: ${now}), with: steamdl shim ${quoted(dir)} -- <flags>`;
}

/**
 * A flag that the tool has a word for is given in that word, and one that a launcher takes comes with the way to set it.
 * A sentence that needs any other flag is left out.
 */
export function fitAdvice(advice: string, { words, takesOurFlags }: Dialect, launch: Launch): string {
  const [ours, settable] = [flagsIn({ ...TARGET, ...CONNECTION, ...ITEMS }), flagsIn(LAUNCHER_FLAGS)];
  const toSet: string[] = [];
  const kept = advice.split(BETWEEN_SENTENCES).flatMap((sentence) => {
    const terms: string[] = sentence.replace(OWN_COMMAND, '').match(TERM) ?? [];
    const isOutOfReach = (term: string): boolean => ours.includes(term) && !settable.includes(term) && !words[term];
    if (!takesOurFlags && terms.some(isOutOfReach)) return [];
    toSet.push(...terms.filter((term) => settable.includes(term)));
    return sentence.replace(TERM, (term) => (terms.includes(term) && words[term]) || term);
  });
  const text = kept.join(' ');
  if (toSet.length === 0 || (takesOurFlags && launch.dir === undefined)) return text;
  return `${text.replace(/\.?$/, '.')} ${howToSet(toSet, launch)}`;
}

/** The first sentence of a notice or a warning says what has happened, and only the rest can be advice. */
export function withFittedAdvice(message: string, fit: (advice: string) => string): string {
  const [fact, ...advice] = message.split(BETWEEN_SENTENCES);
  return advice.length > 0 ? `${fact} ${fit(advice.join(' '))}`.trimEnd() : message;
}
