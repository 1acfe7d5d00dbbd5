import { spawn } from 'node:child_process';
import { chmodSync, copyFileSync, linkSync, mkdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { access, constants, mkdir, rename, rm } from 'node:fs/promises';
import { basename, delimiter, dirname, extname, join, resolve } from 'node:path';
import which from 'which';
import { eachYielding } from '../../base/async.js';
import { sum } from '../../base/collections.js';
import { messageOf, SteamdlError, usageError } from '../../base/errors.js';
import { flushFile, makeFolders } from '../../base/files.js';
import { lstatIfPresent } from '../disk/survey.js';
import type { Folder } from '../record/folder.js';
import type { RecordedFile } from '../record/record.js';
import { copyWithDate, readSourceDate, reproducibleSwitches } from './reproducible.js';

const PROGRAMS = ['7zz', '7z', '7za'];
const STORE_LINKS = '-snl';
/** node-7z looks for percentages (-bsp1) only after it has seen a file's name (-bb1). */
const PRINT_PROGRESS = ['-bsp1', '-bb1'];
/** Under any other, as in a bare container, p7zip garbles names that are not ASCII. */
const UTF8_LOCALE = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
/** The deadline allows ten minutes, and then a tenth of a megabyte a second. */
const GRACE_MS = 600_000;
const BYTES_PER_MS = 100;

export function archiveType(path: string): string {
  const type = extname(path).slice(1).toLowerCase();
  if (type === '7z' || type === 'zip') return type;
  throw usageError(`The archive ${path} must end in .7z or .zip.`);
}

/** The system's 7-Zip, or else the one in the optional 7zip-bin package. */
export async function findSevenZip(): Promise<string> {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  if (process.platform === 'win32') folders.push(join(process.env.ProgramFiles ?? '', '7-Zip'));
  // Given a bare name, `which` also looks in the current folder, which may hold downloaded programs.
  for (const path of PROGRAMS.flatMap((name) => folders.map((folder) => resolve(folder, name)))) {
    const installed = await which(path, { nothrow: true, pathExt: '.exe' });
    if (installed) return installed;
  }
  try {
    const { path7za } = await import('7zip-bin');
    await access(path7za, constants.R_OK);
    return path7za;
  } catch {
    throw usageError(
      '--archive needs 7-Zip, which was not found.',
      'Install it so that 7zz, 7z or 7za is on the PATH.',
    );
  }
}

/** The bundled program comes with no right to run, which only the package's owner can give it. Others run a copy. */
async function runnable(program: string, copy: string): Promise<string> {
  if (await which(program, { nothrow: true, pathExt: '.exe' })) return program;
  try {
    chmodSync(program, 0o755);
    return program;
  } catch {
    copyFileSync(program, copy);
    chmodSync(copy, 0o700);
    return copy;
  }
}

/** A tree of hard links holds the build's files and nothing else, so no name has to be passed to 7-Zip. */
function linkInto(tree: string, folder: Folder, { path, type }: RecordedFile): void {
  const [from, to] = [folder.at(path), join(tree, path)];
  mkdirSync(type === 'directory' ? to : dirname(to), { recursive: true });
  if (type === 'directory') return;
  if (lstatIfPresent(from)?.isSymbolicLink()) symlinkSync(readlinkSync(from), to);
  else {
    try {
      linkSync(from, to);
    } catch {
      copyFileSync(from, to);
    }
  }
}

interface Packing {
  signal: AbortSignal;
  /** Called with 0 at the start, with each higher figure, and with 100 once the archive is complete. */
  onPercent(percent: number): void;
}

async function compress(
  program: string,
  tree: string,
  archive: string,
  type: string,
  isReproducible: boolean,
  { signal, onPercent }: Packing,
): Promise<void> {
  const { default: Seven } = await import('node-7z');
  // node-7z 3.0.0 cannot start 7-Zip for us. Its lifecycle.js spawns with `_spawnOptions`, which nothing sets, so
  // $spawnOptions is lost: no working folder, locale or abort signal, and a detached process that outlives Ctrl-C.
  // It never reads the exit code either. So we start the process, and node-7z parses its progress and errors.
  const switches = isReproducible ? reproducibleSwitches(type) : [];
  const child = spawn(program, ['a', `-t${type}`, ...switches, STORE_LINKS, ...PRINT_PROGRESS, '-y', archive, '.'], {
    cwd: tree,
    // A .zip holds local times.
    env: { ...process.env, LC_ALL: UTF8_LOCALE, ...(isReproducible && { TZ: 'UTC' }) },
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
    killSignal: 'SIGKILL',
    signal,
  });
  const stream = Seven.listen(Seven.add(archive, '.', { $defer: true, $progress: true, $childProcess: child }));
  let reached = 0;
  // It repeats earlier figures until 7-Zip ends the line.
  stream.on('progress', ({ percent }) => {
    if (percent <= reached || percent >= 100) return;
    reached = percent;
    onPercent(percent);
  });
  let complaint = '';
  stream.on('error', (error: Error & { stderr?: string }) => {
    complaint ||= error.stderr?.trim() ?? messageOf(error);
  });
  stream.resume();
  // Only the exit code tells a failure. It is awaited after an abort too, so that nothing writes during the clean-up.
  const code = await new Promise<number | string | null>((done) =>
    child.on('close', (status, killedBy) => done(status ?? killedBy)),
  );
  signal.throwIfAborted();
  if (code === 0) return;
  const full = /no space|not enough space/i.test(complaint);
  throw new SteamdlError(
    full ? 'disk' : 'other',
    `7-Zip failed with code ${code}. ${complaint.replace(/\s+/g, ' ').slice(0, 300)}`,
  );
}

/** Packs installed files. The archive gets its name only once it is whole. */
export async function writeArchive(
  folder: Folder,
  files: RecordedFile[],
  path: string,
  { signal, onPercent }: Packing,
): Promise<void> {
  const date = readSourceDate(process.env);
  const tree = folder.paths.archiveTree;
  const copyOfProgram = resolve(folder.paths.sevenZip);
  const temporary = join(dirname(resolve(path)), `.${basename(path)}.part`);
  const tidy = async (): Promise<void> => {
    for (const leftover of [tree, copyOfProgram, temporary]) await rm(leftover, { recursive: true, force: true });
  };
  const deadline = AbortSignal.timeout(
    Math.min(Math.ceil(GRACE_MS + sum(files, ({ size }) => size) / BYTES_PER_MS), 2 ** 31 - 1),
  );
  await tidy();
  try {
    onPercent(0);
    await makeFolders(dirname(temporary));
    await mkdir(tree);
    if (date === undefined) await eachYielding(files, (file) => linkInto(tree, folder, file));
    else await copyWithDate(tree, folder, files, date, signal);
    const program = await runnable(await findSevenZip(), copyOfProgram);
    await compress(program, tree, temporary, archiveType(path), date !== undefined, {
      signal: AbortSignal.any([signal, deadline]),
      onPercent,
    });
    await flushFile(temporary);
    await rename(temporary, path);
    onPercent(100);
  } catch (error) {
    throw deadline.aborted ? new SteamdlError('other', `7-Zip did not finish ${path} in time.`) : error;
  } finally {
    await tidy();
  }
}
