// npm run test:faults                          every point
// npm run test:faults -- update mirror:kill    those of a scenario, or of one kind in it
// npm run test:faults -- update:EIO:17         one point
// npm run test:faults -- --sample 200 --seed 2
// npm run test:faults -- --fresh               each point in a process of its own, with a worker thread: far slower
import { parseArgs } from 'node:util';
import { describeFailure, Harness, SCENARIOS, sample } from './harness.js';

const options = { fresh: { type: 'boolean' }, sample: { type: 'string' }, seed: { type: 'string', default: '1' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const wanted = positionals.length > 0 ? positionals : Object.keys(SCENARIOS);

async function choosePoints(harness) {
  const points = [];
  for (const name of Object.keys(SCENARIOS))
    if (wanted.some((prefix) => prefix.split(':')[0] === name)) points.push(...(await harness.pointsOf(name)));
  const chosen = points.filter((point) => wanted.some((prefix) => `${point}:`.startsWith(`${prefix}:`)));
  if (chosen.length === 0) throw new Error(`No point matches ${wanted.join(' or ')}.`);
  console.log(`There are ${chosen.length} points.`);
  return values.sample ? sample(chosen, Number(values.sample), values.seed).sort() : chosen;
}

function endingOf({ result, struck, problem }) {
  if (problem) return 'broken';
  if (!struck) return 'not reached';
  return result.killed ? 'killed' : result.code === 0 ? 'succeeded' : 'refused';
}

const started = performance.now();
const harness = await Harness.start({ reuseProcess: !values.fresh });
try {
  const points = await choosePoints(harness);
  const rows = {};
  let broken = 0;
  for (const [index, point] of points.entries()) {
    const outcome = await harness.strike(point);
    const group = point.replace(/:\d+$/, '');
    rows[group] ??= { succeeded: 0, refused: 0, killed: 0, 'not reached': 0, broken: 0 };
    rows[group][endingOf(outcome)]++;
    if (outcome.problem) {
      broken++;
      console.log(`\n${describeFailure(point, outcome)}`);
    }
    if (index % 100 === 99) console.log(`${index + 1} tried, ${broken} broken.`);
  }
  console.table(rows);
  console.log(`${points.length} points in ${Math.round((performance.now() - started) / 1000)} s, ${broken} broken.`);
  process.exitCode = broken > 0 ? 1 : 0;
} finally {
  await harness.close();
}
