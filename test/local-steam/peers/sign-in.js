// Signs in with the unmodified steam-session or steam-user package, and prints the outcome as JSON.
// Usage: sign-in.js <proxy URL> <session|qr|user> <details as JSON>
import { once } from 'node:events';
import { EAuthTokenPlatformType, LoginSession } from 'steam-session';

const [httpProxy, way, detailsJson = '{}'] = process.argv.slice(2);
const details = JSON.parse(detailsJson);

async function withSession(start) {
  const session = new LoginSession(EAuthTokenPlatformType.SteamClient, { httpProxy });
  await Promise.all([once(session, 'authenticated'), start(session)]);
  return { name: session.accountName, token: session.refreshToken, guardData: session.steamGuardMachineToken };
}

async function withUser() {
  // It takes seconds to load.
  const { default: SteamUser } = await import('steam-user');
  const protocol = SteamUser.EConnectionProtocol.WebSocket;
  const user = new SteamUser({ httpProxy, protocol, dataDirectory: null, renewRefreshTokens: details.renew });
  const renewal = details.renew ? once(user, 'refreshToken') : [];
  user.logOn(details);
  const [[licences], [token]] = await Promise.all([once(user, 'licenses'), renewal]);
  return { steamId: user.steamID.toString(), packages: licences.map((licence) => licence.package_id), token };
}

const ways = {
  session: () => withSession((session) => session.startWithCredentials(details)),
  qr: () => withSession((session) => session.startWithQR()),
  user: withUser,
};

const outcome = await ways[way]().catch((error) => ({ eresult: error.eresult, message: error.message }));
// Both packages keep timers that would hold the process open.
process.stdout.write(JSON.stringify(outcome), () => process.exit(0));
