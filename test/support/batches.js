// Loading steamdl and the local Steam, and warming them up, costs more than most files' tests. So files share processes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tempFolder } from './folders.js';

const sharesProcesses = (file) => /^shareProcesses\(\)/m.test(readFileSync(file, 'utf8'));

/** Neighbours tend to be equally slow, so they are dealt out in turn. */
function deal(files, count) {
  const batches = Array.from({ length: count }, (_, batch) => files.filter((_, index) => index % count === batch));
  return batches.filter(({ length }) => length > 0);
}

function scriptFor(files) {
  if (files.length === 1) return files[0];
  const script = join(tempFolder(), 'batch.mjs');
  writeFileSync(script, files.map((file) => `import ${JSON.stringify(pathToFileURL(file))};\n`).join(''));
  return script;
}

/** Scripts that between them hold the tests of these files. `shareProcesses` holds for a whole process. */
export function inBatches(files, count) {
  const others = files.filter((file) => !sharesProcesses(file));
  return [deal(files.filter(sharesProcesses), count), deal(others, count)].map((batches) => batches.map(scriptFor));
}
