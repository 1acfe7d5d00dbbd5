import { listSome } from '../../base/text.js';
import { out } from '../../targets/options.js';
import { command, folderOf } from '../command.js';
import { table } from '../text/table.js';

export const historyCommand = command({
  usage: 'history [dir]',
  summary: 'list what has happened to a folder, oldest first',
  flags: out('the folder (the same as [dir])'),
  examples: ['history ./server'],
  async run(invocation) {
    const { history } = await import('../../tasks/history.js');
    const json = await history(invocation, folderOf(invocation));
    const rows = json.events.map(({ time, action, app, item, items, build, previous }) => [
      `${time.slice(0, 19)}Z`,
      action,
      item === undefined ? `app ${app}${items ? `, item ${listSome(items, 3)}` : ''}` : `item ${item}`,
      build ?? '-',
      previous ?? '-',
    ]);
    const text = (): string[] =>
      rows.length > 0 ? table(['TIME', 'ACTION', 'OF', '>BUILD', '>BEFORE'], rows) : ['Nothing is recorded yet.'];
    return { json, text };
  },
});
