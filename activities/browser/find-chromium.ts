import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import { isRunnable } from '../find-on-path';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome-stable', 'google-chrome', 'chrome'];
const USUAL_PLACES = [
  '/usr/bin/chromium',
  '/usr/bin/chromium-browser',
  '/usr/bin/google-chrome',
  '/opt/google/chrome/chrome',
  '/snap/bin/chromium',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

/** The browser in `PRISMFLOW_CHROMIUM`, else one on PATH or in a usual place, else null. */
export async function findChromium(env: NodeJS.ProcessEnv): Promise<string | null> {
  const chosen = env.PRISMFLOW_CHROMIUM;
  if (chosen) {
    if (isRunnable(chosen)) return resolve(chosen);
    throw new ConfigurationError(`PRISMFLOW_CHROMIUM: ${chosen} is not a program that can be run.`);
  }
  // A relative entry of PATH would run whatever the current folder holds.
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const onPath = folders.flatMap((folder) => COMMANDS.map((command) => join(folder, command)));
  return [...onPath, ...USUAL_PLACES].find(isRunnable) ?? null;
}
