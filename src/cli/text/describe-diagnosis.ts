import type { Diagnosis } from '../../tasks/doctor.js';
import { printable } from './printable.js';

type Step = Diagnosis['steps'][number];

const COLUMNS = 80;
const INDENT = ' '.repeat(8);

/** `lead` begins the first line, and the others hang under its end. A word that is too long is cut. */
function wrapped(lead: string, text: string): string[] {
  const room = COLUMNS - lead.length;
  const lines = printable(text).match(new RegExp(`\\S.{0,${room - 1}}(?= |$)|\\S{${room}}`, 'g')) ?? [''];
  return lines.map((line, index) => ((index === 0 ? lead : ' '.repeat(lead.length)) + line).trimEnd());
}

function describeStep({ name, ok, ms, detail = '', skipped, error, survivable }: Step): string[] {
  const mark = skipped ? '-' : ok ? 'ok' : 'FAILED';
  const lead = `${mark.padEnd(INDENT.length)}${name.padEnd(16)}${(skipped ? '' : `${ms} ms`).padStart(8)}  `;
  const notes = error ? [error.message, survivable && 'A download still works without this.', error.hint] : [];
  return [
    ...wrapped(lead, skipped && !ok ? 'not tried' : detail),
    ...notes.flatMap((note) => (note ? wrapped(INDENT, note) : [])),
  ];
}

function verdict(steps: Step[]): string {
  const failed = steps.filter(({ error }) => error);
  if (failed.length === 0) return 'Every step passed.';
  const fatal = failed.find(({ survivable }) => !survivable);
  const outlook = fatal ? `Until this is fixed, a download fails at: ${fatal.name}.` : 'A download should still work.';
  return `Failed: ${failed.map(({ name }) => name).join(', ')}. ${outlook}`;
}

export function describeDiagnosis({ versions, steps }: Diagnosis): string[] {
  return [
    `steamdl ${versions.steamdl}, Node ${versions.node}, ${versions.system}`,
    '',
    ...steps.flatMap(describeStep),
    '',
    ...wrapped('', verdict(steps)),
  ];
}
