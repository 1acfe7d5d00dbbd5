import { tuneEngine } from '../base/engine.js';
import { asSteamdlError, type ErrorCode, interrupted, systemCode } from '../base/errors.js';
import { mayExit } from '../base/exit-guard.js';
import { blocksOf } from '../base/writing.js';
import type { Answer } from './command.js';
import { failure } from './command.js';
import { errorJson, Output, type OutputFlags } from './output.js';
import { parseArguments, typedPaths } from './program.js';
import { jsonPieces, printable } from './text/printable.js';
import { shown } from './text/wrap.js';
import { pointingToDoctor } from './unexpected-errors.js';

const EXIT_CODES: Record<ErrorCode, number> = {
  other: 1,
  usage: 2,
  auth: 3,
  'not-found': 4,
  'no-access': 4,
  network: 5,
  content: 6,
  disk: 7,
  'rate-limited': 8,
  command: 9,
  interrupted: 130,
};

/** The first Ctrl-C winds the run down, and a second ends it on the spot. A terminal that closes counts as one. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (): void => {
    if (controller.signal.aborted && mayExit()) process.exit(EXIT_CODES.interrupted);
    controller.abort(interrupted());
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt).on('SIGHUP', interrupt);
  return controller.signal;
}

/** Set if stdout has failed, which for `cat` is before its answer comes. */
let outputExitCode: number | undefined;

/** A reader that has seen enough, as `head` does, is no failure. A full disk behind a redirection is. */
function guardStreams(): void {
  process.stderr.on('error', () => {});
  process.stdout.on('error', (error) => {
    if (systemCode(error) === 'EPIPE') return;
    outputExitCode = EXIT_CODES.disk;
    process.exitCode = outputExitCode;
    process.stderr.write(`error: The output could not be written. ${asSteamdlError(error).message}\n`);
  });
}

function* linesOf(answer: Answer): Generator<string> {
  for (const line of answer.text()) yield answer.isVerbatim ? `${printable(line)}\n` : shown(line, process.stdout);
}

/** Keeps pace with the reader, so that a long listing is never held twice. */
async function writeOut(pieces: Iterable<string>): Promise<void> {
  for (const block of blocksOf(pieces)) {
    if (block.length > 0 && (await new Promise((done) => process.stdout.write(block, done)))) return;
  }
}

function exitCodeOf(code: ErrorCode, { failureCode }: Answer): number {
  return failureCode && code !== 'usage' && code !== 'interrupted' ? failureCode : EXIT_CODES[code];
}

async function print(answer: Answer, flags: OutputFlags, output: Output): Promise<void> {
  const errors = (answer.errors ?? []).map((error) =>
    answer.diagnosed ? error : pointingToDoctor(error, output.askedSteam),
  );
  const first = errors.find(({ code }) => code === 'interrupted') ?? errors[0];
  process.exitCode = first ? exitCodeOf(first.code, answer) : (answer.exitCode ?? outputExitCode);
  if (flags.json) await writeOut(jsonPieces({ ...answer.json, ...(first && { error: errorJson(first) }) }));
  else if (!(flags.quiet && answer.summary)) await writeOut(linesOf(answer));
  for (const error of errors) output.fail(error);
}

export async function main(argv: string[]): Promise<void> {
  guardStreams();
  tuneEngine();
  // Until the arguments are understood, this is all that can be known of how to report that they are not.
  let flags: OutputFlags = {
    json: argv.includes('--json'),
    progress: /--progress[ =]json\b/.test(argv.join(' ')) ? 'json' : undefined,
  };
  let output = new Output(flags);
  let signal: AbortSignal | undefined;
  let answer: Answer;
  try {
    const request = parseArguments(argv);
    if (!request) return;
    flags = request.flags;
    output = new Output(flags, typedPaths(request), request.fit);
    for (const message of request.warnings ?? []) output.report({ type: 'warning', message });
    signal = interruption();
    await output.open();
    answer = await request.command.run({ ...request, output, signal, report: output.report });
  } catch (error) {
    answer = failure(asSteamdlError(signal?.aborted ? signal.reason : error));
  }
  output.close();
  await print(answer, flags, output);
}
