import { ACCOUNT, BRANCH, CACHING, CONNECTION, DEPOTS, out, ROUTE } from '../../targets/options.js';
import type { Answer, Invocation } from '../command.js';
import { command, failure } from '../command.js';
import { errorJson } from '../output.js';
import { describeDiagnosis } from '../text/describe-diagnosis.js';

async function diagnose({ args, flags, report, signal }: Invocation): Promise<Answer> {
  const { doctor } = await import('../../tasks/doctor.js');
  const { namedApps, readSettings } = await import('../../tasks/connect.js');
  // The warnings about steamdl.json hold its path, and every other command gives them.
  const { run, order } = await readSettings(args, flags, () => {});
  const diagnosis = await doctor({ ...order.options, ...run, app: namedApps(args)[0] }, { report, signal });
  const { steps } = diagnosis;
  return {
    json: { ...diagnosis, steps: steps.map((step) => ({ ...step, error: step.error && errorJson(step.error) })) },
    text: () => describeDiagnosis(diagnosis),
    errors: steps.flatMap(({ error }) => error ?? []).slice(0, 1),
  };
}

export const doctorCommand = command({
  usage: 'doctor [app]',
  summary: 'try each step of a download, and print a report that is safe to paste',
  flags: {
    ...BRANCH,
    ...DEPOTS,
    ...out('the folder to try (default: .)'),
    ...ACCOUNT,
    ...ROUTE,
    lancache: { ...CONNECTION.lancache, help: 'also try a LanCache; with no host, look for one' },
    ...CACHING,
    timeout: { ...ROUTE.timeout, help: 'fail a step after this long with no data (default: 10)' },
  },
  examples: ['doctor', 'doctor 740 -o ./server', 'doctor --proxy http://proxy:3128 --json'],
  isForPasting: true,
  async run(invocation) {
    const { withoutSecrets } = await import('../../tasks/doctor.js');
    const answer = await diagnose(invocation).catch((error: unknown) =>
      failure(withoutSecrets(error, invocation.flags)),
    );
    return { ...answer, diagnosed: true };
  },
});
