import { homedir } from 'node:os';
import { join } from 'node:path';
import { getOrCreate } from '../../../base/collections.js';
import { readIfPresent } from '../../../base/files.js';
import { decodeUserText } from '../../../formats/user-text.js';
import { splitWords } from './words.js';

export type Section = Map<string, string>;

export interface Profile {
  /** From both files. */
  settings: Section;
  /** From the credentials file alone. */
  secrets: Section;
}

/** Its value may hold `#` and `;`, and go on in indented lines. */
export const COMMAND = 'credential_process';

/** `[profile "my team"]` is named `profile my team`. */
function sectionName(title: string): string {
  const words = /^\s*(profile|services)\s/.test(title) ? splitWords(title) : undefined;
  return (words?.join(' ') ?? title).trim().replace(/\s+/g, ' ');
}

/** AWS's dialect of INI. What is indented under an empty `s3 =` is named `s3.<key>`. */
export function parseSections(text: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  let parent: { key: string; indent: number } | undefined;
  for (const line of text.split('\n')) {
    const [content, indent] = [line.trim(), line.search(/\S/)];
    if (!content || /^[#;]/.test(content)) continue;
    if (parent && indent <= parent.indent) parent = undefined;
    const title = /^\[(.*?)\](?:\s*[#;]|[^\]]*$)/.exec(content)?.[1];
    const delimiter = content.search(/[=:]/);
    if (parent?.key === COMMAND) {
      section?.set(COMMAND, `${section.get(COMMAND) ?? ''} ${content}`);
    } else if (title !== undefined) {
      section = getOrCreate(sections, sectionName(title), () => new Map());
      parent = undefined;
    } else if (delimiter > 0) {
      const [key, rest] = [content.slice(0, delimiter).trim().toLowerCase(), content.slice(delimiter + 1)];
      const value = (key === COMMAND ? rest : rest.replace(/\s[#;].*/s, '')).trim();
      if (value) section?.set(parent ? `${parent.key}.${key}` : key, value);
      if (!value || key === COMMAND) parent ??= { key, indent };
    }
  }
  return sections;
}

async function readSections(path: string | undefined, usual: string): Promise<Map<string, Section>> {
  const bytes = await readIfPresent(path?.replace(/^~(?=[/\\])/, homedir) || join(homedir(), '.aws', usual));
  return parseSections(bytes ? decodeUserText(bytes).text : '');
}

/** A profile's settings from both shared files. Undefined if neither has it. */
export async function readProfile(name: string, env: NodeJS.ProcessEnv): Promise<Profile | undefined> {
  const config = await readSections(env.AWS_CONFIG_FILE, 'config');
  const secrets = (await readSections(env.AWS_SHARED_CREDENTIALS_FILE, 'credentials')).get(name);
  const general = config.get(`profile ${name}`) ?? (name === 'default' ? config.get(name) : undefined);
  if (!general && !secrets) return undefined;
  const services = config.get(sectionName(`services ${general?.get('services')}`));
  const settings = new Map([...(general ?? []), ...(services ?? []), ...(secrets ?? [])]);
  return { settings, secrets: secrets ?? new Map() };
}
