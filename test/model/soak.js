// npm run test:walks                               walks 1 to 3000
// npm run test:walks -- --from 5000 --count 200    others
// npm run test:walks -- 17 52                      these walks
// npm run test:walks -- --shrink 0                 the seconds to spend on shortening each walk that fails
import { parseArgs } from 'node:util';
import { startWalker } from './walker.js';

const withDefault = (value) => ({ type: 'string', default: String(value) });
const options = { from: withDefault(1), count: withDefault(3000), shrink: withDefault(60) };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const range = Array.from({ length: Number(values.count) }, (_, index) => Number(values.from) + index);
const seeds = positionals.length > 0 ? positionals.map(Number) : range;
if (seeds.length === 0 || !seeds.every(Number.isInteger)) throw new Error('Walks are named by whole numbers.');

const started = performance.now();
const walker = await startWalker();
try {
  let broken = 0;
  for (const [index, seed] of seeds.entries()) {
    const failure = await walker.failureOf(seed, Number(values.shrink));
    if (failure) {
      broken++;
      console.log(`\n${failure}`);
    }
    if (index % 100 === 99) console.log(`${index + 1} walked, ${broken} broken.`);
  }
  console.log(`${seeds.length} walks in ${Math.round((performance.now() - started) / 1000)} s, ${broken} broken.`);
  process.exitCode = broken > 0 ? 1 : 0;
} finally {
  await walker.close();
}
