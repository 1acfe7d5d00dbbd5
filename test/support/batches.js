// Loading steamdl and the local Steam, and warming them up, costs more than most files' tests. So files share processes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tempFolder } from './folders.js';

const MOST_FILES = 8;

/** Files of one folder use the same helpers. `shareProcesses` holds for a whole process, so they must agree on it. */
const kindOf = (file) => `${file.split('/')[1]} ${/^shareProcesses\(\)/m.test(readFileSync(file, 'utf8'))}`;

/** Neighbours tend to be equally slow, so they are dealt out in turn. */
function deal(files) {
  const count = Math.ceil(files.length / MOST_FILES);
  return Array.from({ length: count }, (_, batch) => files.filter((_, index) => index % count === batch));
}

function scriptFor(files) {
  if (files.length === 1) return files[0];
  const script = join(tempFolder(), `${files[0].split('/')[1]}.mjs`);
  writeFileSync(script, files.map((file) => `import ${JSON.stringify(pathToFileURL(file))};\n`).join(''));
  return script;
}

/** Scripts that between them hold the tests of all these files, which are given as `test/folder/...`. */
export function inBatches(files) {
  const kinds = files.map(kindOf);
  return [...new Set(kinds)].flatMap((kind) => deal(files.filter((_, index) => kinds[index] === kind))).map(scriptFor);
}
