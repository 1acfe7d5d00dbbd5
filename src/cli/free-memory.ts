/**
 * Gives back to the system what V8 has set aside for busy times, which would else add up to 40 MB over many updates.
 * Only the inspector can ask for that. This session stays within the process, and opens no port.
 */
export async function freeMemory(): Promise<void> {
  if (!process.features.inspector) return;
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  session.disconnect();
}
