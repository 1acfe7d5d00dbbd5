/** One thing that a folder can hold. */
export type Target = Readonly<
  | { kind: 'app'; app: number; name: string; branch: string; build: number }
  | { kind: 'workshop'; app: number; name: string; item: string; updated?: number }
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

/** The app of a request to pin or mirror Workshop items without their game. Steam has no app with this id. */
export const NO_GAME = 0;

/** What the result of such a request has in place of a game's build. */
export const ITEMS_ALONE = { app: NO_GAME, name: 'Workshop items', branch: 'public', build: 0 } as const;
