import { reasonOf, SteamdlError } from '../base/errors.js';

const SEE_DOCTOR = 'Run "steamdl doctor" to find the step that fails; its report is safe to paste in a bug report.';

function causesOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** What reading JSON, and checking its shape, throw. */
function isUnreadable({ name }: Error): boolean {
  return name === 'SyntaxError' || name === 'ValiError';
}

/** Whether it looks like a fault of steamdl's own, or like Steam doing something new. */
function isUnexpected(error: SteamdlError, askedSteam: boolean): boolean {
  if (error.code === 'other') return true;
  if (!askedSteam) return false;
  if (error.code === 'content') return reasonOf(error) !== 'refused-file';
  return causesOf(error).some(
    (cause) => (error.code === 'network' && isUnreadable(cause)) || ('isOurFault' in cause && cause.isOurFault),
  );
}

/** Damage that a run finds without asking Steam is in a folder or a mirror, of which doctor knows nothing. */
export function pointingToDoctor(error: SteamdlError, askedSteam: boolean): SteamdlError {
  if (!isUnexpected(error, askedSteam)) return error;
  const hint = error.hint ? `${error.hint} ${SEE_DOCTOR}` : SEE_DOCTOR;
  return Object.assign(new SteamdlError(error.code, error.message, { hint, cause: error.cause }), {
    stack: error.stack,
  });
}
