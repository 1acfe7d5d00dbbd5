// The builds that Steam publishes. They draw on a few names, so that builds, apps and the user often meet at one path.
import fc from 'fast-check';
import { FileFlag } from '../local-steam/index.js';
import { contentOf, FOLDER, linkTo } from './disk.js';

const CHUNK_BYTES = 256 * 1024;
/** Four chunks make the smallest file that is patched in place. From one version to the next they change and move. */
const LARGE_VERSIONS = ['abcd', 'abed', 'dabcf'];

/** What a build has under each name. */
export const FIRST_LAYOUT = {
  'big.pak': { shape: 'file', version: 0, depot: 0 },
  'server.cfg': { shape: 'file', version: 0, depot: 0 },
  'user.ini': { shape: 'file', version: 0, depot: 0 },
  maps: { shape: 'folder', version: 0, depot: 1 },
  data: { shape: 'file', version: 0, depot: 1 },
};

const often = (weight, value) => ({ weight, arbitrary: fc.constant(value) });
const changeOf = (names, ...shapes) =>
  fc.record({
    name: fc.constantFrom(...names),
    shape: fc.oneof(...shapes),
    version: fc.nat(2),
    depot: fc.nat(1),
    capital: fc.oneof(often(4, false), often(1, true)),
  });

/** What a new build has in place of what the last had under one name. */
export const change = fc.oneof(
  changeOf(['big.pak'], often(8, 'file'), often(1, 'nothing')),
  changeOf(['server.cfg', 'motd.txt', 'user.ini'], often(3, 'file'), often(1, 'nothing')),
  changeOf(
    ['maps', 'data'],
    often(3, 'folder'),
    often(2, 'file'),
    ...['empty folder', 'link to file', 'link to folder', 'nothing'].map((shape) => often(1, shape)),
  ),
);

export const isLarge = (path) => /\.pak$/i.test(path);
export const isUserConfig = (path) => /\.ini$/i.test(path);

/** Each content starts with the name of the target that ships it. */
export const isShippedBy = (owner, content) => content.startsWith(owner) || content.startsWith(linkTo(owner));

const largeFiles = new Map();

function largeFile(owner, version) {
  const label = `${owner} ${version}`;
  const chunk = (letter) => Buffer.alloc(CHUNK_BYTES, `${owner} chunk ${letter} `);
  if (!largeFiles.has(label)) largeFiles.set(label, Buffer.concat([...LARGE_VERSIONS[version]].map(chunk)));
  return largeFiles.get(label);
}

function file(owner, name, version) {
  const content = isLarge(name) ? largeFile(owner, version) : Buffer.from(`${owner} ${name} v${version}`);
  return { content, flags: isUserConfig(name) ? FileFlag.userConfig : 0, chunkSize: CHUNK_BYTES, container: 'zstd' };
}

function declare(owner, name, { shape, version, capital }) {
  const path = capital ? name[0].toUpperCase() + name.slice(1) : name;
  const inner = (child, innerVersion) => [`${path}/${child}`, file(owner, child, innerVersion)];
  return {
    nothing: () => [],
    file: () => [[path, file(owner, name, version)]],
    folder: () => [inner('a.cfg', version >> 1), inner(version === 1 ? 'Two.bsp' : 'one.bsp', version)],
    'empty folder': () => [[path, { directory: true }]],
    'link to file': () => [[path, { link: `${owner}.txt` }]],
    'link to folder': () => [[path, { link: `${owner}-bin` }]],
  }[shape]();
}

/** `{ path, depot, declared, content }` of each entry, where `declared` is for the local Steam. */
export function entriesOf(owner, layout) {
  const constant = [`${owner}.txt`, `${owner}-bin/run`].map((path, depot) => [path, file(owner, path, 0), depot]);
  const changing = Object.entries(layout).flatMap(([name, held]) =>
    declare(owner, name, held).map((entry) => [...entry, held.depot]),
  );
  return [...constant, ...changing].map(([path, declared, depot]) => {
    const content = declared.directory ? FOLDER : declared.link ? linkTo(declared.link) : contentOf(declared.content);
    return { path, depot, declared, content };
  });
}
