import { type CheckResult, check } from '../../tasks/check.js';
import type { Command } from '../command.js';
import { withTargets } from '../connect.js';
import { answerFor } from '../outcomes.js';

const UPDATE_FOUND = 100;

function describe({ app, branch, out, installed, latest, upToDate }: CheckResult): string[] {
  if (upToDate) return [`App ${app} is up to date: ${out} has ${branch} build ${latest}`];
  const held = installed === latest ? 'other content than that build' : `build ${installed}`;
  const state = installed === null ? `it is not installed in ${out}` : `${out} has ${held}`;
  return [`App ${app} has an update: ${branch} is at build ${latest}, and ${state}`];
}

export const command: Command = async (invocation) => {
  const outcomes = await withTargets(invocation, check);
  const outdated = outcomes.some(({ result }) => result?.upToDate === false);
  return { ...answerFor(outcomes, describe), exitCode: outdated ? UPDATE_FOUND : 0, summary: true };
};
