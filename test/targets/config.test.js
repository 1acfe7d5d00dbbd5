import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { COMMANDS } from '#dist/cli/commands/index.js';
import { decodeUserText } from '#dist/formats/user-text.js';
import { parseConfig } from '#dist/targets/config-text.js';

const TEXT = '{\n  "targets": [\n    { "app": 10, "out": "données", "depot": "11:18321655889397364980" }\n  ]\n}\n';
const target = (keys) => `{ "targets": [{ "app": 10, ${keys} }] }`;

test('steamdl.json means the same however it was saved', () => {
  const forms = {
    bom: Buffer.from(`\ufeff${TEXT}`),
    'UTF-16 LE': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
    'UTF-16 BE': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
    'UTF-16 with no mark': Buffer.from(TEXT, 'utf16le'),
    CRLF: Buffer.from(TEXT.replaceAll('\n', '\r\n')),
    comments: Buffer.from(`// servers\n${TEXT.replace('"out"', '/* where */ "out"')}// end`),
    'trailing commas': Buffer.from(TEXT.replace('" }', '", },').replace(']', '],')),
    'other case': Buffer.from(TEXT.replace('targets', 'Targets').replace('out', 'OUT')),
  };
  for (const [form, bytes] of Object.entries(forms))
    assert.deepEqual(parseConfig(decodeUserText(bytes).text), JSON.parse(TEXT), form);
});

test('a key may be spelt as its flag is', () => {
  const { targets } = parseConfig(target('"skip-depot": 12, "os": " Linux "'));
  assert.deepEqual(targets, [{ app: 10, skipDepot: 12, os: 'linux' }]);
});

const MISTAKES = [
  ['a near miss', target('"brnach": "beta"'), /"brnach" in targets\[0\]/, /Did you mean "branch"/],
  ['a near miss at the top', '{ "target": [] }', /"target"/, /Did you mean "targets"/],
  ["a target's key at the top", '{ "os": "linux", "targets": [{ "app": 10 }] }', /"os"/, /inside a target/],
  ['a bare manifest id', target('"depot": [18321655889397364980]'), /depot\[0\].*lose digits/, /in quotes/],
  ['a short bare manifest id', target('"depot": 5000000000'), /targets\[0\]\.depot must be <= 4294967295/],
  ['a manifest key', target('"manifest": 18321655889397364980'), /"manifest"/, /goes into "depot"/],
  ['a manifest to skip', target('"skipDepot": "11:5"'), /skipDepot must be a depot id\.$/],
  ['a password', target('"password": "hunter2"'), /"password"/, /STEAMDL_PASSWORD/],
  ['a connection manager', target('"cm": "127.0.0.1:1"'), /"cm"/, /command line/],
  ['a prototype key', target('"__proto__": {}'), /"__proto__".*unknown/],
  ['a repeated key', target('"out": "a", "Out": "b"'), /targets\[0\]\.out is given twice/],
  ['a wrong type', target('"locked": "yes"'), /locked must be of type boolean/],
  ['a wrong word', target('"os": "lunix"'), /os must be one of windows, macos, linux/],
  ['an empty value', target('"branch": ""'), /branch must not be empty/],
  ['no app', '{ "targets": [{ "out": "a" }] }', /targets\[0\] needs the key "app"/],
  ['no targets', '{ "targets": [] }', /targets must not be empty/],
  ['a Windows path', target('"out": "C:\\games"'), /line 1, column/, /Write paths with \//],
  ['a missing comma', '{ "targets": [\n{ "app": 1 }\n{ "app": 2 }] }', /comma expected at line 3, column 1/],
  ['an empty file', ' \n', /empty/],
  ['endless nesting', '['.repeat(100_000), /nested too deeply/],
];

for (const [name, text, message, hint] of MISTAKES) {
  test(`steamdl.json with ${name} is refused, saying where`, () => {
    assert.throws(() => parseConfig(text), { code: 'usage', message, ...(hint && { hint }) });
  });
}

test('the schema has a key for every flag of download and mirror, except --cm and those for one run', () => {
  const schema = JSON.parse(readFileSync(new URL('../../docs/steamdl.schema.json', import.meta.url)));
  const commands = COMMANDS.filter(({ usage }) => /^(download|mirror) \[/.test(usage));
  const keys = new Set(commands.flatMap(({ flags }) => Object.keys(flags)));
  assert.deepEqual(
    [...keys].filter((key) => !(key in schema.definitions.target.properties)),
    ['cm', 'manifests', 'allBuilds'],
  );
});
