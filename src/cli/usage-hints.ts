import { usageError } from '../base/errors.js';
import { flagOf, type OptionSet } from '../targets/option-kinds.js';

/** Commands that other tools have, and for which the nearest spelling would be bad advice. */
const COMMAND_HINTS: [RegExp, string][] = [
  [/^\d+$/, 'To download that app: steamdl download <app> -o <dir>'],
  [/^(search|find)$/, 'To find an app: steamdl apps <words>'],
  [/^list$/, 'See "steamdl apps" for apps, "steamdl ls" for files, and "steamdl mirror list" for builds.'],
  [/^prune$/, 'See "steamdl mirror prune" for old builds, and "steamdl clean" for an install.'],
  [/^(repair|validate)$/, 'To repair a folder: steamdl verify <dir> --repair'],
  [/^(uninstall|remove)$/, 'To uninstall, delete the folder. Nothing is installed outside it.'],
];

export function hintForUnknownCommand(word: string): string | undefined {
  return COMMAND_HINTS.find(([pattern]) => pattern.test(word))?.[1];
}

/** With `$DIR` not set, `-o $DIR --dry-run` would install into a folder named `--dry-run`. */
export function refuseFlagAsValue(argv: string[], flags: OptionSet): void {
  const find = (word = ''): OptionSet[string] | undefined =>
    Object.entries(flags).find(([name, option]) => word === option.short || word === flagOf(name, option))?.[1];
  const words = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
  for (const [index, word] of words.entries()) {
    const next = words[index + 1]?.split('=')[0];
    if (find(word)?.takes?.startsWith('<') && find(next))
      throw usageError(
        `${word} needs a value, and ${next} is a flag.`,
        'If it comes from a variable, check that the variable is set.',
      );
  }
}
