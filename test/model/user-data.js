// Keeps account of all that the user has written, which no command may destroy.
import assert from 'node:assert/strict';
import { FOLDER, isBackup, isInternal, isUsersLink, parentOf } from './disk.js';

export const USERS_MARK = 'user';
export const isUsersFile = (content) => content.startsWith(`${USERS_MARK} `);

const isSafe = (path) => !isInternal(path) || isBackup(path);

function usersContents({ contents }, isCounted) {
  const own = [...contents].filter(
    ([path, content]) => isCounted(path) && (isUsersFile(content) || isUsersLink(content)),
  );
  return new Set(own.map(([, content]) => content));
}

export class UserData {
  #owed = new Set();
  /** What a flag has given up. That lasts until its run is finished, and covers nothing that is written later. */
  #waived = new Set();

  /** The user has changed the disk. */
  note(before, after) {
    const [was, is] = [usersContents(before, isSafe), usersContents(after, isSafe)];
    for (const content of was) if (!is.has(content)) this.#owed.delete(content);
    for (const content of is) if (!was.has(content)) this.#owed.add(content);
  }

  waive(disk, isGivenUp) {
    for (const content of usersContents(disk, isGivenUp)) this.#waived.add(content);
  }

  /** While a killed run is `unfinished`, the user's bytes may wait anywhere in `.steamdl`. */
  assertKept(before, after, { unfinished, undone }) {
    const [safe, anywhere] = [usersContents(after, isSafe), usersContents(after, () => true)];
    for (const content of this.#owed) {
      if (safe.has(content) || (unfinished && anywhere.has(content))) continue;
      assert.ok(
        this.#waived.has(content),
        `"${content}" is ${anywhere.has(content) ? 'not among the backups' : 'lost'}.`,
      );
      this.#owed.delete(content);
    }
    if (!unfinished) this.#waived.clear();

    for (const [path, content] of before.contents) {
      if (!isUsersLink(content) || isInternal(path) || after.contents.get(parentOf(path)) !== FOLDER) continue;
      // A folder that makes way for a file is saved whole, and its links stay saved when the update is undone.
      const inBackup = new RegExp(`^${path.replace('/', '/.steamdl/backup/[^/]+/')}$`);
      const isNewlySaved = (place) => inBackup.test(place) && !before.contents.has(place);
      const isSaved = [...after.contents].some(([place, one]) => one === content && isNewlySaved(place));
      if (isSaved && undone) continue;
      assert.equal(after.contents.get(path), content, `The user's link ${path} is gone.`);
    }
  }
}
