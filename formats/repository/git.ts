import { execFile } from 'node:child_process';
import { ConfigurationError } from '../../contracts/errors';
import { withoutPassword } from '../../contracts/repository/source';

const MOST_OUTPUT_BYTES = 256 * 2 ** 20;
const LONGEST_SECONDS = 1800;

/** A repository's own settings must not run a program here, nor leave one running. */
const SETTINGS = ['core.hooksPath=/dev/null', 'core.fsmonitor=false', 'gc.auto=0', 'maintenance.auto=false'];

/** Set inside a git hook, where they would point every command at another repository. */
const CHOOSES_REPOSITORY =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|COMMON_DIR|NAMESPACE|PREFIX)$/;

export interface GitOptions {
  input?: string;
  /** Default: this process's. */
  env?: NodeJS.ProcessEnv;
  /** Those that it may fetch over, parted by colons. Default: none. */
  protocols?: string;
}

/** Git ran, and ended with this status. */
export class GitError extends ConfigurationError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** Runs the host's git on a user's repository, and gives what it printed. */
export function git(folder: string, args: string[], options: GitOptions = {}): Promise<Buffer> {
  const inherited = Object.entries(options.env ?? process.env);
  const env = {
    GIT_HTTP_LOW_SPEED_LIMIT: '1',
    GIT_HTTP_LOW_SPEED_TIME: '120',
    ...Object.fromEntries(inherited.filter(([name]) => !CHOOSES_REPOSITORY.test(name))),
    GIT_ALLOW_PROTOCOL: options.protocols ?? '',
    GIT_NO_REPLACE_OBJECTS: '1',
    GIT_OPTIONAL_LOCKS: '0',
    GIT_TERMINAL_PROMPT: '0',
    LC_ALL: 'C',
  };
  return new Promise((resolve, reject) => {
    const child = execFile(
      'git',
      ['-C', folder, ...SETTINGS.flatMap((setting) => ['-c', setting]), ...args],
      { env, encoding: 'buffer', maxBuffer: MOST_OUTPUT_BYTES, timeout: LONGEST_SECONDS * 1000 },
      (error, stdout, stderr) => {
        if (!error) return resolve(stdout);
        const said = withoutPassword(stderr.toString().trim().split('\n').slice(-4).join(' '));
        if (typeof error.code === 'number') return reject(new GitError(`git says: ${said}`, error.code));
        const causes: Record<string, string> = {
          ENOENT: 'git is not on the PATH',
          ERR_CHILD_PROCESS_STDIO_MAXBUFFER: 'it has too many files',
        };
        const cause = error.killed ? `git took over ${LONGEST_SECONDS} seconds` : 'git was stopped';
        reject(new ConfigurationError(`it cannot be read, since ${causes[error.code ?? ''] ?? cause}`));
      },
    );
    // If git ends early, its status says why.
    child.stdin?.on('error', () => {}).end(options.input);
  });
}

/** For a question that git answers with the status 1 for no. */
export function nullIfNo(error: unknown): null {
  if (error instanceof GitError && error.status === 1) return null;
  throw error;
}

/** The whole hash of a short hash, tag or branch. Null if the repository lacks it. */
export async function findCommit(folder: string, commit: string): Promise<string | null> {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${commit}^{commit}`];
  return (await git(folder, args).catch(nullIfNo))?.toString().trim() ?? null;
}
