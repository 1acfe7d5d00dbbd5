import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Host, pickHost } from '#dist/steam/cdn/host.js';
import { Budget } from '#dist/transfer/budget.js';
import { RequestWindow } from '#dist/transfer/window.js';

const MiB = 2 ** 20;

/** Runs requests of 1 MiB against a model of a link, and gives the window that results. */
function settleWindow(window, { perConnection, inAll, requests = 2000 }) {
  for (let done = 0, now = 1; done < requests; done++) {
    const rate = Math.min(inAll, perConnection * window.size);
    now += 1000 / rate;
    window.finished({ ms: (1000 * window.size) / rate, bytes: MiB, saturated: true }, now);
  }
  return window.size;
}

describe('the request window', () => {
  test('grows to 64 where each connection is slow and the link is not', () => {
    assert.equal(settleWindow(new RequestWindow(), { perConnection: 0.5, inAll: 100 }), 64);
    assert.equal(settleWindow(new RequestWindow(), { perConnection: 10, inAll: 300 }), 64);
  });

  test('shrinks where more requests only queue on a slow link', () => {
    assert.ok(settleWindow(new RequestWindow(), { perConnection: 10, inAll: 1 }) <= 8);
  });

  test('never passes --concurrency', () => {
    assert.equal(settleWindow(new RequestWindow(3), { perConnection: 10, inAll: 300 }), 3);
  });

  test('grows when its first requests are soon half done, and not on a slow link or later', () => {
    const window = new RequestWindow();
    window.halfDone(200, 200);
    window.halfDone(4000, 4000);
    window.finished({ ms: 8000, bytes: MiB, saturated: true }, 8000);
    window.halfDone(200, 8200);
    assert.equal(window.size, 17);
  });

  test('halves once for a burst of refusals, and stays there for a while', () => {
    const window = new RequestWindow();
    for (let now = 0; now < 10; now++) window.pushedBack(now);
    window.finished({ ms: 10, bytes: MiB, saturated: true }, 1000);
    assert.equal(window.size, 8);
  });
});

describe('choosing a host', () => {
  const hosts = (count) =>
    Array.from({ length: count }, (_, rank) => new Host({ address: `h${rank}`, https: 'unavailable' }));
  const measured = (host, ms) => {
    const flight = host.begin(MiB, 0);
    host.measure(flight, ms);
    host.end(flight);
  };

  test('passes over a host whose first request trickles', () => {
    const all = hosts(2);
    all[0].begin(MiB, 0).received = MiB / 20;
    for (let n = 0; n < 3; n++) all[1].begin(MiB, 0).received = MiB / 2;
    assert.equal(pickHost(all, 250), all[1]);
  });

  test('spreads the first requests, best-ranked first', () => {
    const all = hosts(3);
    const picks = Array.from({ length: 4 }, () => {
      const host = pickHost(all, 0);
      host.begin(MiB, 0);
      return all.indexOf(host);
    });
    assert.deepEqual(picks, [0, 1, 2, 0]);
  });

  test('prefers measured speed to rank, and counts a request that is overdue', () => {
    const [slow, stalled, quick] = hosts(3);
    measured(slow, 5000);
    measured(stalled, 50);
    measured(quick, 100);
    assert.equal(pickHost([slow, stalled, quick], 0), stalled);
    stalled.begin(MiB, 0);
    assert.equal(pickHost([slow, stalled, quick], 1000), quick);
  });

  test('leaves alone a host that asked for that', () => {
    const [held, other] = hosts(2);
    held.heldUntil = 1000;
    other.failed(0);
    assert.equal(pickHost([held, other], 1), other);
  });
});

test('a budget admits in order, and a large amount when nothing else is held', async () => {
  const budget = new Budget(10);
  const admitted = [];
  const free = await budget.take(6);
  const waiting = [50, 1].map((amount) => budget.take(amount).then((release) => admitted.push(amount) && release()));
  await new Promise(setImmediate);
  assert.deepEqual(admitted, []);
  free();
  await Promise.all(waiting);
  assert.deepEqual(admitted, [50, 1]);
});

test('a window that has grown opens its new places one by one, and one that shrinks closes them at once', () => {
  const window = new RequestWindow();
  for (let n = 0; n < 4; n++) window.finished({ ms: 400, bytes: 1000, saturated: true }, 400);
  assert.equal(window.size, 20);
  assert.deepEqual(window.open(400), { places: 17, moreInMs: 20 });
  assert.deepEqual(
    [410, 420, 440, 460].map((now) => window.open(now).places),
    [17, 18, 19, 20],
  );
  window.pushedBack(470);
  assert.deepEqual(window.open(470), { places: 10, moreInMs: undefined });
});
