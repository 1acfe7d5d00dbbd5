// Prints what the package exports, and the methods of a client.
import * as library from 'steamdl';

const client = await library.connect({ lazy: true });
const methods = Object.keys(client).filter((name) => typeof client[name] === 'function');
await client.close();
console.log(JSON.stringify({ exports: Object.keys(library), methods }));
