// string-width takes about 50 ms to load, too long for --help. Only `require` can put that off without an `await`.
export = (text: string): number => {
  const { default: stringWidth }: typeof import('string-width') = require('string-width');
  return stringWidth(text);
};
