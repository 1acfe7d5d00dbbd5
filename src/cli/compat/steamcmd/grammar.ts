/** One of SteamCMD's commands, or a variable with its `@`. */
export interface Statement {
  /** As it was typed. */
  name: string;
  args: string[];
}

export interface Parsed {
  statements: Statement[];
  /** How many words stood before the first command. */
  strays: number;
}

interface Word {
  text: string;
  /** It began with a quote, so that a `+` in it is data. */
  isQuoted: boolean;
}

/** Splits at white space outside quotes, and drops the quotes. A backslash is data, as Windows paths need. */
function wordsOf(line: string, withComments: boolean): Word[] {
  const words: Word[] = [];
  for (const [typed] of line.matchAll(/(?:"[^"]*"?|[^\s"])+/g)) {
    if (withComments && typed.startsWith('//')) break;
    words.push({ text: typed.replaceAll('"', ''), isQuoted: typed.startsWith('"') });
  }
  return words;
}

/** A line of a script or of standard input. Gives nothing for a blank line or a comment. */
export function parseLine(line: string): Statement | undefined {
  const [name, ...args] = wordsOf(line.replace(/^\uFEFF/, ''), true).map(({ text }) => text);
  return name ? { name: name.replace(/^\+/, ''), args } : undefined;
}

export function parseScript(text: string): Statement[] {
  return text.split(/\r\n|\r|\n/).flatMap((line) => parseLine(line) ?? []);
}

/** For arguments that hold no spaces, several of which may come as one. */
export function plainWords(args: readonly string[]): string[] {
  return args.flatMap((argument) => argument.split(/\s+/)).filter(Boolean);
}

/** The name, the password and the code. A name has no spaces, so what follows one in its argument is the password. */
export function loginWords([first = '', ...rest]: readonly string[]): string[] {
  const words = wordsOf(first, false).map(({ text }) => text);
  return words.length > 1 ? [...words, ...rest.filter(Boolean)] : [words[0] ?? '', ...rest];
}

export function isLogin({ name }: Statement): boolean {
  return /^(login|logon)$/i.test(name);
}

function awaitsPassword(statement: Statement | undefined): boolean {
  if (!statement) return false;
  const { args } = statement;
  if (isLogin(statement)) return args.length === 1 && /^(?!anonymous$)\S+$/i.test(args[0] ?? '');
  return /(^|\s)-betapassword$/i.test(args.at(-1) ?? '');
}

/** `isKnown` tells a command from a password that starts with `+`. */
export function parseArguments(argv: readonly string[], isKnown: (name: string) => boolean): Parsed {
  const parsed: Parsed = { statements: [], strays: 0 };
  const opensCommand = (text: string): boolean =>
    text.startsWith('+') && (!awaitsPassword(parsed.statements.at(-1)) || isKnown(text.slice(1).split(/\s/)[0] ?? ''));
  for (const argument of argv) {
    const words = opensCommand(argument) ? wordsOf(argument, false) : [{ text: argument, isQuoted: true }];
    for (const { text, isQuoted } of words) {
      const current = parsed.statements.at(-1);
      if (!isQuoted && opensCommand(text)) parsed.statements.push({ name: text.slice(1), args: [] });
      else if (current) current.args.push(text);
      else if (text !== '') parsed.strays++;
    }
  }
  return parsed;
}

export interface UpdateArguments {
  app: string | undefined;
  validate: boolean;
  /** `public` where the script leaves a branch. */
  branch?: string;
  branchPassword?: string;
  language?: string;
  /** The flags that were given again, and the values that they lost. A password is not kept. */
  overruled?: [flag: string, value: string | undefined][];
  strays: number;
}

const VALUED = { '-beta': 'branch', '-betapassword': 'branchPassword', '-language': 'language' } as const;
const VALIDATE = /^-?validate$/i;

/** Scripts pass several of these words as one argument. A password is never split. */
function updateWords(args: readonly string[]): string[] {
  const words: string[] = [];
  for (const argument of args) {
    const isWhole = words.at(-1)?.toLowerCase() === '-betapassword' || argument.trim() === '';
    words.push(...(isWhole ? [argument] : wordsOf(argument, false).map(({ text }) => text)));
  }
  return words;
}

export function parseUpdate(args: readonly string[]): UpdateArguments {
  const words = updateWords(args);
  const parsed: UpdateArguments = { app: undefined, validate: false, strays: 0 };
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const flag = word.toLowerCase();
    if (Object.hasOwn(VALUED, flag)) {
      const key = VALUED[flag as keyof typeof VALUED];
      // A variable that was not set leaves the next flag where the value should be.
      const next = words[0] ?? '';
      const isLeftOut = key !== 'branchPassword' && (Object.hasOwn(VALUED, next.toLowerCase()) || VALIDATE.test(next));
      const value = isLeftOut ? '' : (words.shift() ?? '');
      const given = value.trim() === '' ? undefined : value;
      const earlier = parsed[key];
      parsed[key] = key === 'branch' && (!given || /^none$/i.test(given)) ? 'public' : given;
      if (earlier !== undefined && earlier !== parsed[key])
        parsed.overruled = [...(parsed.overruled ?? []), [flag, key === 'branchPassword' ? undefined : earlier]];
    } else if (VALIDATE.test(word)) parsed.validate = true;
    else if (word.trim() === '') continue;
    else if (parsed.app === undefined) parsed.app = word;
    else parsed.strays++;
  }
  return parsed;
}
