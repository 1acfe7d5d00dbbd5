// Prints what the unmodified steam-user package is told has changed since each number.
// Usage: steam-user-changes.js <proxy URL> <change number>...
import { once } from 'node:events';
import SteamUser from 'steam-user';

const [httpProxy, ...numbers] = process.argv.slice(2);
const user = new SteamUser({ httpProxy, dataDirectory: null, protocol: SteamUser.EConnectionProtocol.WebSocket });

user.logOn({ anonymous: true });
await once(user, 'loggedOn');
const answers = [];
for (const since of numbers) {
  const { currentChangeNumber, appChanges } = await user.getProductChanges(Number(since));
  answers.push({ currentChangeNumber, appChanges });
}
console.log(JSON.stringify(answers));
user.logOff();
await once(user, 'disconnected');
// Its time-outs and caches would keep the process alive.
process.exit(0);
