// From the inputs of action.yml to a command line. No shell ever sees them.

const COMMANDS = ['download', 'check', 'mirror', 'lock', 'extract'];
/** Each is the flag of the same name. */
const TEXTS = ['out', 'branch', 'build', 'os', 'arch', 'language', 'from', 'archive', 'shard'];
const LISTS = ['depot', 'include', 'exclude', 'keep'];
const SWITCHES = ['locked', 'verify', 'with-keys', 'delete', 'strict'];
/** Other users of a machine can read a command line, but not an environment. */
const SECRETS = { token: 'STEAMDL_TOKEN', 'branch-password': 'STEAMDL_BRANCH_PASSWORD' };
/** After `mirror` these are commands, even behind `--`. */
const MIRROR_COMMANDS = ['list', 'verify', 'prune', 'forget'];

export const INPUTS = [
  'command',
  'app',
  'files',
  ...TEXTS,
  ...LISTS,
  ...SWITCHES,
  ...Object.keys(SECRETS),
  'args',
  'working-directory',
];

const linesOf = (text) => text.split(/\r?\n/).flatMap((line) => line.trim() || []);

function isOn(name, text) {
  if (!/^(true|false|)$/i.test(text)) throw new Error(`The input "${name}" must be true or false.`);
  return /^true$/i.test(text);
}

/** `env` is the action's environment, in which the runner puts the inputs. */
export function readInputs(env) {
  const input = (name) => (env[`INPUT_${name.toUpperCase()}`] ?? '').trim();
  const command = input('command') || 'download';
  if (!COMMANDS.includes(command)) throw new Error(`The input "command" must be one of ${COMMANDS.join(', ')}.`);
  const apps = linesOf(input('app'));
  if (command === 'mirror' && MIRROR_COMMANDS.includes(apps[0])) throw new Error(`"${apps[0]}" is not an app.`);
  const files = linesOf(input('files'));
  if (command !== 'extract' && files.length > 0) throw new Error('The input "files" is only for extract.');
  // The app and the patterns share one list of arguments, where one would be taken for the other.
  if (command === 'extract' && (apps.length !== 1 || files.length === 0 || !input('out')))
    throw new Error('extract needs the inputs "files" and "out", and exactly one "app".');
  // Joined to its flag, or behind `--`, a value cannot be taken for another flag.
  const flags = [
    ...TEXTS.filter(input).map((name) => `--${name}=${input(name)}`),
    ...LISTS.flatMap((name) => linesOf(input(name)).map((value) => `--${name}=${value}`)),
    ...SWITCHES.filter((name) => isOn(name, input(name))).map((name) => `--${name}`),
  ];
  const secrets = Object.entries(SECRETS).flatMap(([name, variable]) => (input(name) ? [[variable, input(name)]] : []));
  return {
    command,
    out: input('out'),
    args: [command, '--json', ...flags, ...linesOf(input('args')), '--', ...apps, ...files],
    secrets: Object.fromEntries(secrets),
    cwd: input('working-directory') || '.',
  };
}
