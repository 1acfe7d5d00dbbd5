import type { Option } from 'commander';
import type { Command } from './command.js';
import {
  branchFlags,
  connectionFlags,
  depotFlags,
  diskFlags,
  fileFlags,
  flag,
  installFlags,
  networkFlags,
  outFlag,
} from './flags.js';

export interface CommandSpec {
  /** The name, then the arguments. A name of two words is a subcommand. */
  usage: string;
  summary: string;
  flags(): Option[][];
  examples: string[];
  /** Loaded only when it runs, which keeps --help quick. */
  load(): Promise<{ command: Command }>;
}

export const COMMANDS: CommandSpec[] = [
  {
    usage: 'download [app...]',
    summary: 'install or update apps',
    flags: () => [
      ...[branchFlags(), depotFlags(), fileFlags()],
      outFlag("the folder; may hold {app}, {branch} and {build} (default: the app's own name)"),
      ...[installFlags(), connectionFlags()],
    ],
    examples: [
      'download 1007 --os linux -o ./out',
      'download -o ./out                        # update what is there',
      "download 740 --include '*.cfg' -o ./cfg",
      'download 740 --depot 741:1234567890123456789 -o ./old',
    ],
    load: () => import('./commands/download.js'),
  },
  {
    usage: 'info [app]',
    summary: "show an app's branches and depots, and which a download takes",
    flags: () => [branchFlags(), depotFlags(), connectionFlags()],
    examples: ['info 740', 'info 740 --os windows --json'],
    load: () => import('./commands/info.js'),
  },
  {
    usage: 'manifest [app] [depot]',
    summary: 'list the files of a depot',
    flags: () => [
      [
        flag('--manifest <id>', "this manifest instead of the branch's latest"),
        flag('--save <file>', "also save it, in Steam's format"),
        flag('--file <file>', 'read a saved manifest, offline').conflicts(['manifest', 'save']),
      ],
      ...[branchFlags(), fileFlags(), connectionFlags()],
    ],
    examples: ['manifest 1007 1006', 'manifest 1007 1006 --save 1006.manifest', 'manifest --file 1006.manifest'],
    load: () => import('./commands/manifest.js'),
  },
  {
    usage: 'verify [dir]',
    summary: 'check an install against its record, offline',
    flags: () => [
      [flag('--repair', 'fetch what is missing or damaged, for the build that is installed')],
      ...[outFlag('the folder, in place of [dir]'), diskFlags(), connectionFlags()],
    ],
    examples: ['verify ./out', 'verify ./out --repair'],
    load: () => import('./commands/verify.js'),
  },
  {
    usage: 'diff <app> <depot> <from> <to>',
    summary: 'compare two manifests of a depot, each given by its id or its branch',
    flags: () => [branchFlags(), fileFlags(), connectionFlags()],
    examples: ['diff 90 4 steam_legacy public', 'diff 90 4 8690279432129063737 public --json'],
    load: () => import('./commands/diff.js'),
  },
  {
    usage: 'login',
    summary: 'sign in to an account, and save the sign-in',
    flags: () => [
      [
        flag('--username <name>', 'the account (default: STEAMDL_USERNAME, else ask)'),
        flag('--qr', 'sign in by scanning a code with the Steam app').conflicts('username'),
        flag('--print-token', 'print the token, to be kept as STEAMDL_TOKEN in CI'),
        flag('--status', 'list the saved sign-ins; exit 3 if there is none').conflicts([
          'qr',
          'printToken',
          'username',
        ]),
      ],
      networkFlags(),
    ],
    examples: ['login', 'login --qr', 'login --print-token | gh secret set STEAMDL_TOKEN'],
    load: () => import('./commands/login.js'),
  },
  {
    usage: 'logout',
    summary: 'revoke a saved sign-in, and forget it',
    flags: () => [
      [
        flag('--username <name>', 'the account (default: the latest)'),
        flag('--all', 'every account').conflicts('username'),
      ],
      networkFlags(),
    ],
    examples: ['logout', 'logout --all'],
    load: () => import('./commands/logout.js'),
  },
];
