import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

function readNumbers(path: string): number[] {
  try {
    return readFileSync(path, 'utf8').trim().split(' ').map(Number);
  } catch {
    return [];
  }
}

/** A container's CPU quota, under either version of cgroups. Node 20 reports the host's cores instead. */
function cpuQuota(): number {
  const [quota = 0, period = 0] = [
    ...readNumbers('/sys/fs/cgroup/cpu.max'),
    ...readNumbers('/sys/fs/cgroup/cpu/cpu.cfs_quota_us'),
    ...readNumbers('/sys/fs/cgroup/cpu/cpu.cfs_period_us'),
  ];
  return quota > 0 && period > 0 ? Math.ceil(quota / period) : Number.POSITIVE_INFINITY;
}

export function usableCores(): number {
  return Math.min(availableParallelism(), cpuQuota());
}
