const POSIX_PART = /'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|([^\s'"\\]+)|(\s+)|./gs;
/** Only double quotes group, and a backslash is itself unless a quote follows. */
const WINDOWS_PART = /(?!)()|"((?:\\"|[^"])*)"|\\(")|([^\s"\\]+|\\)|(\s+)|./gs;

/** Splits a line as Amazon's tools do: by a shell's quotes, with nothing expanded. Undefined if a quote is left open. */
export function splitWords(line: string, isWindows = false): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, single, double, escaped, plain, blank] of `${line} `.matchAll(isWindows ? WINDOWS_PART : POSIX_PART)) {
    const part = single ?? double?.replace(isWindows ? /\\(")/g : /\\(["\\])/g, '$1') ?? escaped ?? plain;
    if (part === undefined && !blank) return undefined;
    if (blank && word !== undefined) words.push(word);
    word = blank ? undefined : (word ?? '') + part;
  }
  return word === undefined ? words : undefined;
}
