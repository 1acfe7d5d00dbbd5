// A document is an object, or a Map where order matters: objects re-sort keys that look like numbers.
import { join, u32 } from './bytes.js';

const pairsOf = (list) =>
  (list instanceof Map ? [...list] : Object.entries(list)).filter(([, value]) => value !== undefined);

const quote = (value) => `"${String(typeof value === 'boolean' ? Number(value) : value).replace(/["\\]/g, '\\$&')}"`;

export function textKeyValues(list, indent = '') {
  const write = ([key, value]) =>
    typeof value === 'object'
      ? `${indent}${quote(key)}\n${indent}{\n${textKeyValues(value, `${indent}\t`)}${indent}}\n`
      : `${indent}${quote(key)}\t\t${quote(value)}\n`;
  return pairsOf(list).map(write).join('');
}

export function binaryKeyValues(list) {
  const write = ([key, value]) => {
    if (typeof value === 'object') return join([0], `${key}\0`, binaryKeyValues(value));
    if (typeof value === 'number') return join([2], `${key}\0`, u32(value));
    return join([1], `${key}\0${value}\0`);
  };
  return Buffer.concat([...pairsOf(list).map(write), Buffer.of(8)]);
}
