import { hash } from 'node:crypto';

export function sha1(data: Uint8Array | string): string {
  return hash('sha1', data);
}

export function sha256(data: Uint8Array | string): string {
  return hash('sha256', data);
}
