// Turns steam.proto into steam.generated.ts: the schema as data, and a type for each message.
// biome-ignore lint/style/noRestrictedImports: this runs at build time and is no part of the formats layer.
import { readFileSync, writeFileSync } from 'node:fs';
import protobuf from 'protobufjs';

const SCALARS = { bool: 'boolean', string: 'string', bytes: 'Buffer', uint64: 'string', fixed64: 'string' };

function declareField(field) {
  const type = field.resolvedType ? `Messages['${field.type}']` : (SCALARS[field.type] ?? 'number');
  return field.repeated ? `    ${field.name}: ${type}[];` : `    ${field.name}?: ${type};`;
}

function declareMessage(message) {
  return [`  ${message.name}: {`, ...message.fieldsArray.map(declareField), '  };'].join('\n');
}

const { root } = protobuf.parse(readFileSync(new URL('steam.proto', import.meta.url), 'utf8'));
root.resolveAll();

writeFileSync(
  new URL('steam.generated.ts', import.meta.url),
  `// Generated from steam.proto by generate.js.
export interface Messages {
${root.nestedArray.map(declareMessage).join('\n')}
}

export const schema: object = ${JSON.stringify(root.toJSON())};
`,
);
