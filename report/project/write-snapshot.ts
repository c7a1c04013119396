import { constants } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf } from '../../contracts/errors';
import type { StepWork } from '../../contracts/project/project';
import { checkProjectPath } from '../../contracts/project/safe-path';

/** By path within the project, the file to copy. */
export type OwnFiles = Map<string, string>;

/**
 * Fills a new folder with a step's project, and returns what it had to leave out. It makes only plain files
 * and folders, each of them new, so there is no link to write through.
 */
export async function writeSnapshot(folder: string, own: OwnFiles, work: StepWork): Promise<string[]> {
  const refused = new Set(work.check.refused.map(({ filePath }) => filePath));
  const faults: string[] = [];
  const writers = new Map<string, (target: string) => Promise<void>>();
  for (const [path, source] of own)
    writers.set(path, (target) => copyFile(source, target, constants.COPYFILE_EXCL));
  for (const { filePath, code } of work.files) {
    if (refused.has(filePath)) continue;
    const checked = checkProjectPath(filePath);
    if ('reason' in checked) faults.push(`${JSON.stringify(filePath)} is left out: ${checked.reason}`);
    else writers.set(checked.path, (target) => writeFile(target, code, { flag: 'wx' }));
  }
  for (const [path, write] of writers) {
    try {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await write(join(folder, path));
    } catch (error) {
      const { code = messageOf(error) } = error as NodeJS.ErrnoException;
      if (/^E(NOSPC|DQUOT|IO|ROFS)$/.test(code)) throw error;
      faults.push(`${JSON.stringify(path)} is left out: it could not be written (${code}).`);
    }
  }
  return faults;
}
