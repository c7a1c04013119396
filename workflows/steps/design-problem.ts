import type { Steps } from '../engine/environment';
import { isDuplicate } from './is-duplicate';
import { flawOf, UnusableProblem } from './unusable-problem';
import { withExtraContext } from './with-extra-context';

export type Designer = 'challenge_designer' | 'challenge_designer_advanced';

interface Brief {
  concepts: string[];
  difficulty: string;
  avoid: string[];
  maxRetries: number;
}

/** Asks until the designer gives a problem that is new, and whole: half of one would be held against the solver. */
export async function designProblem(
  { agents }: Steps<Designer>,
  role: Designer,
  { concepts, difficulty, avoid, maxRetries }: Brief,
): Promise<string> {
  const designer = agents[role];
  const inputs = { concepts, difficulty_level: difficulty };

  function briefWith(previous: string[]): Record<string, unknown> {
    if (role === 'challenge_designer_advanced') return { ...inputs, previous_problems: previous };
    if (previous.length === 0) return inputs;
    const heading = 'The problem must differ from each of these:';
    return withExtraContext(designer, inputs, {
      name: 'previous_problems',
      value: previous,
      heading,
      inside: 'difficulty_level',
    });
  }

  for (let retries = 0; ; retries++) {
    const reply = await designer.call(briefWith(avoid));
    const problem = reply.response;
    const flaw =
      flawOf(reply) ??
      (problem.trim() ? null : 'The reply held no problem.') ??
      (isDuplicate(problem, avoid) ? 'The reply repeated an earlier problem.' : null);
    if (!flaw) return problem;
    if (retries === maxRetries) {
      throw new UnusableProblem(`${role} gave no usable problem in ${retries + 1} tries. ${flaw}`);
    }
  }
}
