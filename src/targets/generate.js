// Writes the JSON Schema of steamdl.json from the option table.
import { writeFileSync } from 'node:fs';
import { toJsonSchemaDefs } from '@valibot/to-json-schema';
import { CONFIG_FILE, RUN_KEYS, TARGET_KEYS } from '#dist/targets/config-keys.js';

function objectOf(keys, required, more) {
  const property = ([name, { help, setting }]) => [
    name,
    { description: help, ...toJsonSchemaDefs({ setting }).setting },
  ];
  const properties = { ...more, ...Object.fromEntries(Object.entries(keys).map(property)) };
  return { type: 'object', required: [required], additionalProperties: false, properties };
}

const targets = { type: 'array', minItems: 1, items: { $ref: '#/definitions/target' } };
const schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: CONFIG_FILE,
  description: 'Targets for steamdl. Keys are the flags in camelCase. Keys beside targets apply to the whole run.',
  ...objectOf(RUN_KEYS, 'targets', { $schema: { type: 'string' }, targets }),
  definitions: { target: objectOf(TARGET_KEYS, 'app') },
};

writeFileSync(new URL('../../docs/steamdl.schema.json', import.meta.url), `${JSON.stringify(schema, null, 2)}\n`);
