import { gunzipSync } from 'node:zlib';
import { damaged } from '../base/errors.js';

export function gunzip(data: Buffer, maxBytes: number): Buffer {
  try {
    return gunzipSync(data, { maxOutputLength: maxBytes });
  } catch (error) {
    throw damaged('The gzip data is damaged or over its size limit.', error);
  }
}
