// Preloaded into each measured process: at exit it writes down the CPU time and peak memory of all its threads.
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

// On Linux `maxRSS` starts from the parent's size, so the kernel's own figure is the better one.
function peakKiB() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

if (isMainThread) {
  process.on('exit', () => {
    const { user, system } = process.cpuUsage();
    writeFileSync(
      process.env.USAGE_FILE,
      JSON.stringify({ cpu: (user + system) / 1e6, megabytes: (peakKiB() * 1024) / 1e6 }),
    );
  });
}
