import { chmodSync, existsSync, mkdirSync, readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ConfigurationError, messageOf } from '../../contracts/errors';

const PARTS = ['lock', 'logs', 'redis', 'temporal'];

function keepPrivate(folder: string): void {
  chmodSync(folder, 0o700);
  if (!existsSync(join(folder, '.gitignore'))) writeFileSync(join(folder, '.gitignore'), '*\n');
}

/** Makes the data folder and returns its real path. */
export function prepareDataFolder(home: string): string {
  try {
    mkdirSync(home, { recursive: true });
    // A folder that holds the user's own files, such as a project, must not vanish from git.
    if (basename(home) === '.prismflow' || readdirSync(home).length === 0) keepPrivate(home);
    for (const part of PARTS) {
      if (mkdirSync(join(home, part), { recursive: true })) keepPrivate(join(home, part));
    }
    return realpathSync(home);
  } catch (error) {
    throw new ConfigurationError(
      `Cannot use ${home} as the data folder (PRISMFLOW_HOME): ${messageOf(error)}`,
    );
  }
}
