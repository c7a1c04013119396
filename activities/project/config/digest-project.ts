import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { ProjectLayout } from '../../../contracts/project/project';
import { unreadableFileError } from '../../../formats/unreadable-file-error';
import { listProjectFiles } from '../workspace/list-project-files';

/** Of the config's code and the project's own files. It is the same wherever the folder is. */
export async function digestProject(layout: ProjectLayout, configDigest: string): Promise<string> {
  const digest = createHash('sha256').update(configDigest);
  for (const [name, path] of await listProjectFiles(layout)) {
    const content = createHash('sha256');
    try {
      for await (const chunk of createReadStream(path)) content.update(chunk);
    } catch (error) {
      throw unreadableFileError(path, error);
    }
    digest.update(`${name}\0${content.digest('hex')}`);
  }
  return digest.digest('hex');
}
