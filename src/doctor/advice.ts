const REINSTALL = 'Install steamdl again. If that does not help, send this report to its maintainers.';
const TRY_LATER = 'Steam may be down. Try again in a few minutes.';

/** Every step, with what to do when it fails with an error that has no hint of its own. */
export const ADVICE = {
  'name lookup': "Check the network connection and this machine's DNS server.",
  proxy:
    "Check the proxy's address and credentials, in --proxy or HTTPS_PROXY, and that it allows connections to Steam.",
  directory: `Check the firewall. Behind a proxy, give --proxy or set HTTPS_PROXY. ${TRY_LATER}`,
  websocket: 'Check that the firewall or proxy allows outgoing WebSockets to that port, and does not inspect TLS.',
  tcp: 'Check that the firewall or proxy allows outgoing TCP to that port.',
  cm: 'Check the address given with --cm, or leave it out.',
  logon: `${TRY_LATER} --anonymous shows whether the account is the cause.`,
  'app info': 'Check the app and the branch. If they are right, try again in a few minutes.',
  key: TRY_LATER,
  'request code': TRY_LATER,
  'content servers': 'Try another region with --cell.',
  manifest:
    'Check that the firewall allows outgoing connections to ports 80 and 443, or try another region with --cell.',
  chunk: 'A cache, filter or virus scanner may be changing the data. Check for one, or try another region with --cell.',
  lancache: "Point that name at the cache in your network's DNS server, or give the cache's address to --lancache.",
  heartbeat: "Check the cache's address and port, that it runs, and that no other web site answers there.",
  'lancache chunk':
    'Check that the cache serves this machine, can reach Steam, and passes on requests for these hosts. Or leave out --lancache.',
  zip: REINSTALL,
  lzma: REINSTALL,
  'lzma-native': REINSTALL,
  zstd: REINSTALL,
  'worker threads': `Check the limits on threads and memory. ${REINSTALL}`,
  disk: 'Choose another folder with -o.',
  cache: 'Let this user write to the folder, or choose another with --cache.',
} as const;

export type StepName = keyof typeof ADVICE;
