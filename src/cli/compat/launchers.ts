import { win32 } from 'node:path';
import { decodeWords, encodeWords, FLAGS_VARIABLE } from './launcher-flags.js';
import { OWN_FOLDER_VARIABLE } from './steamcmd/places.js';

/** Tells a launcher of ours, which may be written again, from the real program. */
export const MARK = 'Written by "steamdl shim"';

export interface Launcher {
  name: string;
  text: string;
}

/** Windows' rule takes the absolute paths of every system. */
function isRelative(path: string): boolean {
  return !win32.isAbsolute(path);
}

/** It needs no PATH but for `readlink`, and finds its own folder through any links. */
function shellScript(program: string[], command: string, flags: string): string {
  const quoted = program
    .map((path) => `${isRelative(path) ? `"$${OWN_FOLDER_VARIABLE}"/` : ''}'${path.replaceAll("'", "'\\''")}'`)
    .join(' ');
  return `#!/bin/sh
# ${MARK}.
own=$0
while :; do
  case $own in */*) folder=\${own%/*}/ ;; *) folder=./ ;; esac
  [ -h "$own" ] || break
  own=$(command -p readlink "$own") || break
  case $own in /*) ;; *) own=$folder$own ;; esac
done
${OWN_FOLDER_VARIABLE}=$(CDPATH='' cd -P -- "$folder" && pwd)
${FLAGS_VARIABLE}='${flags}'
export ${OWN_FOLDER_VARIABLE} ${FLAGS_VARIABLE}
exec ${quoted} ${command} "$@"
`;
}

function batchFile(program: string[], command: string, flags: string): string {
  const quoted = program.map((path) => `"${isRelative(path) ? '%~dp0' : ''}${path.replaceAll('%', '%%')}"`).join(' ');
  const lines = ['@echo off', `rem ${MARK}.`, 'setlocal', `set "${OWN_FOLDER_VARIABLE}=%~dp0"`];
  lines.push(`set "${FLAGS_VARIABLE}=${flags}"`);
  // The file is UTF-8, and cmd reads each line in the code page of the moment.
  if (/[^ -~]/.test(quoted)) lines.push('chcp 65001 >nul');
  return `${[...lines, `${quoted} ${command} %*`, 'exit /b %errorlevel%'].join('\r\n')}\r\n`;
}

/** `program` is the paths that start steamdl. A relative one is taken from the launcher's folder. */
export function launchersFor(program: string[], platform: NodeJS.Platform, words: string[] = []): Launcher[] {
  const flags = encodeWords(words);
  const scripts = { 'steamcmd.sh': 'steamcmd', steamcmd: 'steamcmd', DepotDownloader: 'depotdownloader' };
  const batches = platform === 'win32' ? { 'steamcmd.cmd': 'steamcmd', 'DepotDownloader.cmd': 'depotdownloader' } : {};
  return [
    ...Object.entries(scripts).map(([name, command]) => ({ name, text: shellScript(program, command, flags) })),
    ...Object.entries<string>(batches as Record<string, string>).map(([name, command]) => ({
      name,
      text: batchFile(program, command, flags),
    })),
  ];
}

/** The flags that a shell script of ours gives. */
export function wordsIn(script: string): string[] {
  return decodeWords(new RegExp(`^${FLAGS_VARIABLE}='(.*)'$`, 'm').exec(script)?.[1] ?? '') ?? [];
}
