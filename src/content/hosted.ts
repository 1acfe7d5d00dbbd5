/** A file that Steam keeps whole. */
export interface HostedFile {
  readonly name: string;
  /** It may grant access to the file, so it is never shown or stored. Absent for a file that a record or a pin names. */
  readonly url?: string;
  /** The Workshop item that it is. */
  readonly item?: string;
  readonly size: number;
  readonly sha1?: string;
  /** Changes when the content does. */
  readonly revision: string;
  /** The time that its copy on disk is to have, in Unix seconds. */
  readonly modified?: number;
}

const ORIGIN_PREFIX = 'url_';

export function hostedOrigin({ revision }: Pick<HostedFile, 'revision'>): string {
  return ORIGIN_PREFIX + revision;
}

/** Nothing for a file that came from a depot. */
export function revisionIn(origin: string): string | undefined {
  return origin.startsWith(ORIGIN_PREFIX) ? origin.slice(ORIGIN_PREFIX.length) : undefined;
}
