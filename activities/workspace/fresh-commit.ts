import { ConfigurationError } from '../../contracts/errors';
import { SETTING_OF_LIMIT } from '../sandbox/messages';
import { SandboxError } from '../sandbox/sandbox-error';
import { runBash, TESTBED, type Room, type ShellSession } from './tools';

/** The time of every file of the tree, and of the commit. A zip file cannot hold one before 1980. */
export const BASE_SECONDS = Date.UTC(2020, 0) / 1000;

/** Whatever `.gitattributes` says, git takes and gives a file's bytes as they are. */
const ATTRIBUTES = '* -text -eol -filter -ident -working-tree-encoding !diff';
/** What running the code leaves behind. */
const LEFTOVERS = ['__pycache__/', '*.py[co]', '.pytest_cache/', '.mypy_cache/', '.ruff_cache/', '.coverage'];
/** With these, the index stays valid in another session, where inodes and times of change differ. */
const SETTINGS = { checkStat: 'minimal', trustctime: 'false', logAllRefUpdates: 'false' };

const ENVIRONMENT = {
  // `setup` may have written settings in HOME.
  HOME: '/nonexistent',
  ...Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((who) => [
      [`GIT_${who}_NAME`, 'Developer'],
      [`GIT_${who}_EMAIL`, 'developer@localhost'],
      [`GIT_${who}_DATE`, `${BASE_SECONDS} +0000`],
    ]),
  ),
};
const SECONDS = 1800;

const STAGE_TREE = `
git init --quiet --template=
git symbolic-ref HEAD refs/heads/main
${Object.entries(SETTINGS)
  .map(([name, value]) => `git config core.${name} ${value}`)
  .join('\n')}
mkdir .git/info
echo '${ATTRIBUTES}' > .git/info/attributes
# Straight into one pack, and not a file for each object.
git -c core.bigFileThreshold=1 -c core.protectNTFS=false add --all --force`;

const COMMIT = `
cat > .git/info/exclude
git add --update
git update-ref HEAD "$(git commit-tree -m 'Initial commit' "$(git write-tree)")"
git repack -adnq --window=0
git prune`;

export const isGitPath = (path: string): boolean => /\/\.git(?:\/|$)/.test(path);

/** Runs one of our own scripts. */
export async function runGit(
  shell: ShellSession,
  { limits }: Room,
  script: string,
  stdin?: string,
): Promise<void> {
  const { exit_code, limit, output } = await runBash(shell, `set -eo pipefail\n${script}`, {
    limits: { ...limits, cpu_seconds: SECONDS, wall_seconds: SECONDS },
    environment: ENVIRONMENT,
    stdin,
  });
  if (limit)
    throw new ConfigurationError(`The repository is too large for the sandbox's ${SETTING_OF_LIMIT[limit]}.`);
  if (exit_code !== 0) throw new SandboxError(`git failed in the sandbox: ${output.trim()}`);
}

/** Call it while the workspace has only the tree, so that all of it is tracked and nothing else is. */
export const stageTree = (shell: ShellSession, room: Room): Promise<void> => runGit(shell, room, STAGE_TREE);

/** Commits the staged files as they are now, and has git ignore the `untracked` paths. */
export function commitTree(shell: ShellSession, room: Room, untracked: string[]): Promise<void> {
  const patterns = [...LEFTOVERS, ...untracked.map(patternOf)];
  return runGit(shell, room, COMMIT, `${patterns.join('\n')}\n`);
}

/** A line cannot hold a line break, or a byte that is not UTF-8, so any one character stands for those. */
function patternOf(path: string): string {
  return path
    .slice(TESTBED.length)
    .replace(/[\\*?[ ]/g, '\\$&')
    .replace(/[\n\r\udc80-\udcff]/gu, '?');
}
