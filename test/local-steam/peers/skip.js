import { PassThrough } from 'node:stream';

// steam-user expects one read() of a cipher to give all its output, and from Node 26 on it gives the first piece.
const probe = new PassThrough();
probe.write('a');
export const skip = probe.end('b').read().length < 2 && 'steam-user cannot decrypt on this version of Node';
