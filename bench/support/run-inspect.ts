import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { loadRole } from '../../activities/roles/load-role';
import { PACKAGE_ROOT } from '../../formats/folders';

const run = promisify(execFile);
const FOLDER = join(PACKAGE_ROOT, 'bench', 'inspect');

/** The seconds that Inspect AI takes over `runs` challenges, with our own system prompts and after a warm-up. */
export async function runInspect(
  python: string,
  url: string,
  load: { runs: number; concurrency: number },
): Promise<number> {
  const roles = await Promise.all(
    ['challenge_designer', 'test_generator', 'reference_solver', 'problem_solver'].map((name) =>
      loadRole(name, {}),
    ),
  );
  const job = {
    ...load,
    system_prompts: Object.fromEntries(roles.map((role) => [role.role, role.system_prompt])),
  };
  const env = { ...process.env, BENCH_BASE_URL: url, BENCH_API_KEY: 'none' };
  const { stdout } = await run(python, [join(FOLDER, 'challenge.py'), JSON.stringify(job)], { env });
  return Number(stdout.trim().split('\n').at(-1));
}
