/** One thing that a folder can hold. */
export type Target = Readonly<
  | { kind: 'app'; app: number; name: string; branch: string; build: number }
  | { kind: 'workshop'; app: number; name: string; item: string }
  | { kind: 'cloud'; app: number }
>;

export type AppTarget = Extract<Target, { kind: 'app' }>;

/** Tells apart the targets that share a folder, and names one in events. */
export function targetKey(target: Target): string {
  if (target.kind === 'app') return String(target.app);
  return target.kind === 'workshop' ? itemKey(target.item) : `cloud-${target.app}`;
}

export function itemKey(item: string): string {
  return `workshop-${item}`;
}
