import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import { unreadableFileError } from '../../formats/unreadable-file-error';

// A further dot marks a file that is no environment: environment_x.test.ts, environment_x.d.ts.
const FILE_NAME = /^(environment_[^.]+)(\.activities)?\.[cm]?[jt]s$/;

export interface EnvironmentFiles {
  name: string;
  /** More than one is the user's mistake. */
  sources: string[];
  activities: string[];
}

export async function findEnvironmentFiles(env: NodeJS.ProcessEnv): Promise<EnvironmentFiles[]> {
  const folder = env.ENVIRONMENTS_PATH || 'environments';
  const entries = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw unreadableFileError(folder, error);
    if (env.ENVIRONMENTS_PATH) throw new ConfigurationError(`ENVIRONMENTS_PATH: ${folder} is not a folder.`);
    return [];
  });
  const found = new Map<string, EnvironmentFiles>();
  for (const entry of entries.sort()) {
    const [, name, isActivities] = FILE_NAME.exec(entry) ?? [];
    if (!name) continue;
    const files = found.get(name) ?? { name, sources: [], activities: [] };
    files[isActivities ? 'activities' : 'sources'].push(join(folder, entry));
    found.set(name, files);
  }
  return [...found.values()].filter(({ sources }) => sources.length > 0);
}
