import { Parser } from 'htmlparser2';

export interface PresetMod {
  title: string;
  /** Absent for a local mod. */
  link?: string;
  line: number;
}

/** The mods of an Arma launcher's preset, in its order. Its DLC and all other links are left out. */
export function readPreset(html: string): { mods: PresetMod[]; isWhole: boolean } {
  const mods: PresetMod[] = [];
  let [line, counted, isWhole, isInTitle] = [1, 0, true, false];
  let mod: PresetMod | undefined;
  const lineNow = (): number => {
    for (; counted < parser.startIndex; counted++) if (html[counted] === '\n') line++;
    return line;
  };
  const parser = new Parser({
    onopentag(tag, { 'data-type': type = '', href }) {
      if (tag === 'table') isWhole = false;
      if (tag === 'tr') mod = type.toLowerCase() === 'modcontainer' ? { title: '', line: lineNow() } : undefined;
      if (tag === 'tr' && mod) mods.push(mod);
      if (tag === 'td') isInTitle = type.toLowerCase() === 'displayname';
      if (tag === 'a' && mod && href?.trim()) Object.assign(mod, { link: href.trim(), line: lineNow() });
    },
    ontext(text) {
      if (mod && isInTitle) mod.title += text;
    },
    onclosetag(tag, isImplied) {
      if (tag === 'table' && !isImplied) isWhole = true;
      if (tag === 'tr') mod = undefined;
      if (tag === 'td') isInTitle = false;
    },
  });
  parser.end(html);
  return { mods, isWhole };
}
