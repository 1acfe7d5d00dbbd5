// Commits what another process has prepared. It has no source and no pipeline.
import { commit } from '#dist/install/commit/commit.js';
import { writeFolder } from '#dist/install/open.js';
import { loadPrepared } from '#dist/install/prepare/prepared.js';

const [root, key] = process.argv.slice(2);
const context = { report() {}, signal: new AbortController().signal };
const { result } = await writeFolder(root, context, {}, async (folder) =>
  commit(folder, await loadPrepared(folder, key), {}, context),
);
console.log(JSON.stringify(result));
