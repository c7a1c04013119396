import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, realpath, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { digestOfValue } from '../../contracts/digest';
import { messageOf } from '../../contracts/errors';
import { cacheFolder } from '../../formats/folders';

const LONGEST_COMMAND_MS = 60 * 60_000;
const filling = new Map<string, Promise<string>>();

/** Runs one of the owner's own commands, outside the sandbox. It gives what that printed, or throws its last words. */
export async function runOnHost([program = '', ...args]: string[], cwd?: string): Promise<string> {
  const env = { ...process.env, PIP_REQUIRE_VIRTUALENV: 'false', ...(cwd && { PWD: cwd }) };
  try {
    const { stdout, stderr } = await promisify(execFile)(program, args, {
      cwd,
      env,
      timeout: LONGEST_COMMAND_MS,
      maxBuffer: 2 ** 26,
    });
    return stdout.trim() || stderr.trim();
  } catch (error) {
    const output = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
    // An index's address may carry a token.
    throw new Error(
      output
        .split('\n')
        .slice(-4)
        .join('\n')
        .replace(/\/\/[^/\s]*@/g, '//****@'),
      { cause: error },
    );
  }
}

/**
 * A folder of the user's cache that is filled once for each `identity`, and only read from then on. It stays where it
 * was filled, since builds record their paths; a link to it says that it is whole.
 */
export function cachedFolder(
  kind: string,
  identity: unknown,
  fill: (folder: string) => Promise<unknown>,
): Promise<string> {
  const link = join(cacheFolder(), `${kind}-${digestOfValue(identity).slice(0, 16)}`);

  async function make(): Promise<string> {
    if (existsSync(link)) return realpath(link);
    await mkdir(cacheFolder(), { recursive: true });
    const folder = await realpath(await mkdtemp(`${link}-`));
    try {
      await fill(folder);
      // The sandbox may run as another user.
      await runOnHost(['chmod', '-R', 'a+rX', folder]);
      await symlink(folder, `${folder}.link`);
      await rename(`${folder}.link`, link);
      return folder;
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
  }

  if (!filling.has(link))
    filling.set(
      link,
      make().finally(() => filling.delete(link)),
    );
  return filling.get(link)!;
}
