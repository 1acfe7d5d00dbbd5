import { command } from '../command.js';
import type { Job } from '../compat/depotdownloader/translate.js';

export const depotdownloaderCommand = command({
  usage: 'depotdownloader [args...]',
  summary: 'run a DepotDownloader command line',
  flags: {},
  isOnlyForShells: true,
  examples: ['depotdownloader -app 740 -dir ./server', 'depotdownloader -app 740 -depot 741 -manifest-only'],
  async run(invocation) {
    const { runDepotDownloader } = await import('../compat/depotdownloader/run.js');
    return runDepotDownloader(invocation, (invocation.flags as { job?: Job }).job as Job);
  },
});
