import { command } from '../command.js';

export const steamcmdCommand = command({
  usage: 'steamcmd [args...]',
  summary: 'run a SteamCMD command line or script',
  flags: {},
  isOnlyForShells: true,
  isForeign: true,
  examples: ['steamcmd +force_install_dir ./server +login anonymous +app_update 740 +quit', '+runscript update.txt'],
  async run(invocation) {
    const { runSteamCmd } = await import('../compat/steamcmd/run.js');
    return { json: {}, text: () => [], exitCode: await runSteamCmd(invocation) };
  },
});
