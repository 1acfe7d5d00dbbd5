// Compiles assembly/ to WebAssembly, and writes it into module.generated.ts so that loading it needs no file.
// biome-ignore lint/style/noRestrictedImports: this runs at build time only
import { readFileSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

const OPTIONS = ['-O3', '--runtime', 'stub', '--noAssert', '--initialMemory', '1', '--outFile', 'lzma.wasm'];

/** V8 does not inline WebAssembly calls. The decorator is added here because TypeScript's tools reject it on a function. */
function inlined(source) {
  return source.replace(/^(export )?function (?!decode\b|modelEnd\b)/gm, '@inline $&');
}

let binary;
const { error } = await asc.main(['index.ts', ...OPTIONS], {
  stderr: process.stderr,
  readFile: (name) =>
    name.endsWith('.ts') ? inlined(readFileSync(new URL(`assembly/${name}`, import.meta.url), 'utf8')) : null,
  writeFile(_name, contents) {
    binary = Buffer.from(contents);
  },
});
if (error) throw error;

writeFileSync(
  new URL('module.generated.ts', import.meta.url),
  `// Generated from assembly/ by generate.js.\nexport const LZMA_MODULE: string = '${binary.toString('base64')}';\n`,
);
