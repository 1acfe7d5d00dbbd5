// A small game server. It answers each connection with the version that it started with, unless that is a bad one.
const { readFileSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:net');

const [folder, portFile] = process.argv.slice(2);
const version = readFileSync(`${folder}/version`, 'utf8');
const server = createServer((socket) => socket.end(version === 'bad' ? '' : version));
server.listen(0, '127.0.0.1', () => writeFileSync(portFile, String(server.address().port)));
