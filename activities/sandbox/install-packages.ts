import { ConfigurationError, messageOf } from '../../contracts/errors';
import { cachedFolder, runOnHost } from './cached-folder';
import type { Python } from './find-python';

/** Only wheels, since building a package would run its code outside the sandbox. */
const FLAGS = '--only-binary :all: --disable-pip-version-check --no-input --no-user --retries 2'.split(' ');

/** A folder that holds these packages, for that interpreter. pip's own settings choose the index. */
export function installPackages(packages: string[], { executable, version }: Python): Promise<string> {
  return cachedFolder('packages', [executable, version, packages.toSorted()], async (folder) => {
    try {
      await runOnHost(
        [executable, '-m', 'pip', 'install', ...FLAGS, '--target', folder, '--', ...packages],
        folder,
      );
    } catch (error) {
      throw new ConfigurationError(
        `packages: pip could not install wheels of ${packages.join(', ')}: ${messageOf(error)}`,
      );
    }
  });
}
