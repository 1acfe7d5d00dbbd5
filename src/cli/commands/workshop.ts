import { nameItem } from '../../base/text.js';
import {
  CONNECTION,
  FILES,
  FROM_MIRROR,
  INSTALLING,
  ITEM_NAMES,
  ITEM_PRUNING,
  ITEMS,
  KEEPING_BUILDS,
  LOCKED,
  out,
  REJECTED,
  REQUIRED_ITEMS,
} from '../../targets/options.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeItem, describeItems, describeLeft } from '../text/describe-install.js';
import { withTypedPath } from '../text/typed-path.js';

export const workshopCommand = command({
  usage: 'workshop [item...]',
  summary: 'download Workshop items and collections, by id, URL or list',
  flags: {
    ...REQUIRED_ITEMS,
    ...ITEM_NAMES,
    ...ITEM_PRUNING,
    ...ITEMS,
    ...FILES,
    ...FROM_MIRROR,
    ...LOCKED,
    ...out('where the items go, each in a folder of its own; may hold {app} (default: .)'),
    ...REJECTED,
    ...INSTALLING,
    ...KEEPING_BUILDS,
    ...CONNECTION,
  },
  examples: [
    'workshop 2489240546 -o ./mods',
    "workshop preset.html -o ./mods --with-required --item-name '@{title}'",
    'workshop -o ./mods --prune',
    "workshop 'https://steamcommunity.com/sharedfiles/filedetails/?id=2489240546'",
  ],
  async run(invocation) {
    const { workshop } = await import('../../tasks/workshop.js');
    const { args, flags } = invocation;
    const app = flags.app ?? ((flags.ugc && process.env.STEAMDL_APP) || undefined);
    const { items, left, removed } = await withClient(invocation, (run) => workshop(run, args, { ...flags, app }));
    const describe = withTypedPath(invocation, describeItem);
    const answer = answerFor(items, describe, 'items');
    const text = (): string[] => [
      ...describeItems(
        items.flatMap(({ result }) => result ?? []),
        ({ changed, modified }) => !changed && modified.length === 0,
        describe,
      ),
      ...removed.flatMap(
        withTypedPath(invocation, (one) => [
          `${flags.dryRun ? 'Would remove' : 'Removed'} ${nameItem(one)} from ${one.out}`,
        ]),
      ),
      ...describeLeft(left),
    ];
    return { ...answer, json: { ...answer.json, left, removed }, text, summary: !flags.dryRun };
  },
});
