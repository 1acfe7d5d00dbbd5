import { generate } from 'selfsigned';

const DNS_NAME = 2;
const IP_ADDRESS = 7;

const altNames = [
  { type: IP_ADDRESS, ip: '127.0.0.1' },
  ...['localhost', '*.steam.test', 'api.steampowered.com'].map((value) => ({ type: DNS_NAME, value })),
];

const generated = await generate([{ name: 'commonName', value: 'Local Steam' }], {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [
    { name: 'basicConstraints', cA: true },
    { name: 'subjectAltName', altNames },
  ],
});

/** Made afresh by each test process, so that no private key is ever committed. */
export const tls = { key: generated.private, cert: generated.cert };
