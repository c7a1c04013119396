import { messageOf } from '../../contracts/errors';
import type { SandboxHealth } from '../../contracts/verdict';
import { readLanguages } from '../../formats/read-languages';
import type { Sandbox } from '../sandbox/sandbox';
import { missingPrograms } from '../toolchain';
import { missingShellTools } from '../workspace/tools';
import { startGrading } from './grading';
import { runTests } from './suites/run-suite';

const PROBE = { solution: 'def solution(): return 1', tests: 'def test_probe(): assert solution() == 1' };

/** Grades a known attempt. Never throws. */
export async function healthOf(sandbox: Sandbox): Promise<SandboxHealth> {
  try {
    const grading = await startGrading(sandbox);
    const { verdict } = await runTests(grading, PROBE);
    if (verdict.status !== 'passed')
      return { ok: false, detail: `The sandbox failed a solution that is right: ${verdict.output}` };
    const known = [...(await readLanguages().catch(() => []))];
    const languages = Object.fromEntries(
      known.map(([name, each]) => [name, missingPrograms(each).length === 0]),
    );
    const detail = [grading.backend.description, missingShellTools()].filter(Boolean).join('. ');
    return { ok: true, detail, languages };
  } catch (error) {
    return { ok: false, detail: messageOf(error) };
  }
}
