import type { Command } from '../command.js';
import { applyCommand } from './apply.js';
import { appsCommand } from './apps.js';
import { catCommand } from './cat.js';
import { checkCommand } from './check.js';
import { cleanCommand } from './clean.js';
import { cloudCommand } from './cloud.js';
import { completionCommand } from './completion.js';
import { depotdownloaderCommand } from './depotdownloader.js';
import { diffCommand } from './diff.js';
import { doctorCommand } from './doctor.js';
import { downloadCommand } from './download.js';
import { extractCommand } from './extract.js';
import { historyCommand } from './history.js';
import { holdCommand, unholdCommand } from './hold.js';
import { infoCommand } from './info.js';
import { lockCommand } from './lock.js';
import { logCommand } from './log.js';
import { loginCommand } from './login.js';
import { logoutCommand } from './logout.js';
import { lsCommand } from './ls.js';
import { manifestCommand } from './manifest.js';
import { mirrorCommand } from './mirror.js';
import { mirrorForgetCommand } from './mirror-forget.js';
import { mirrorListCommand } from './mirror-list.js';
import { mirrorPruneCommand } from './mirror-prune.js';
import { mirrorVerifyCommand } from './mirror-verify.js';
import { rollbackCommand } from './rollback.js';
import { shimCommand } from './shim.js';
import { statusCommand } from './status.js';
import { steamcmdCommand } from './steamcmd.js';
import { verifyCommand } from './verify.js';
import { watchCommand } from './watch.js';
import { workshopCommand } from './workshop.js';

/** In the order of --help, under its headings. A subcommand comes after its parent. */
export const COMMAND_GROUPS: Record<string, Command[]> = {
  'Install and update:': [
    downloadCommand,
    watchCommand,
    applyCommand,
    checkCommand,
    rollbackCommand,
    workshopCommand,
    cloudCommand,
  ],
  'Maintain a folder:': [statusCommand, historyCommand, holdCommand, unholdCommand, verifyCommand, cleanCommand],
  'Look at Steam:': [appsCommand, infoCommand, manifestCommand],
  'Read a build without installing it:': [lsCommand, catCommand, extractCommand, diffCommand, logCommand],
  'Keep builds:': [
    mirrorCommand,
    mirrorListCommand,
    mirrorVerifyCommand,
    mirrorPruneCommand,
    mirrorForgetCommand,
    lockCommand,
  ],
  'Sign in:': [loginCommand, logoutCommand],
  'Replace other tools:': [steamcmdCommand, depotdownloaderCommand, shimCommand],
  'Get help:': [doctorCommand, completionCommand(() => COMMANDS)],
};

export const COMMANDS: Command[] = Object.values(COMMAND_GROUPS).flat();
