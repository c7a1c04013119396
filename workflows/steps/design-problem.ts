import { notesOf, UnusableProblem, type ChallengeRun } from './challenge';
import { flawOf, withExtraContext, withFeedback } from './role-inputs';

export type Designer = 'challenge_designer' | 'challenge_designer_advanced' | 'program_designer';

const DIFFER = 'The problem must differ from each of these:';
const TRY_AGAIN = 'Your last problem could not be used. Write a new one, and mend this:';

/** The request's problem statement, or else a new one from the designer. */
export function designProblem(run: ChallengeRun, designer: Designer = 'challenge_designer'): Promise<string> {
  const notes = notesOf(run);
  const { shared } = notes;
  const { problem_statement: given, previous_problems } = run.request;
  if (given != null) return Promise.resolve((notes.statement = given));

  // One at a time, so that the designer sees every problem that the run has designed.
  const designed = shared.designing.then(async () => {
    const problem = await askDesigner(run, designer, [
      ...(previous_problems ?? []).filter((each) => each.trim()),
      ...shared.designed,
    ]);
    shared.designed.push(problem);
    return (notes.statement = problem);
  });
  shared.designing = designed.catch(() => {});
  return designed;
}

/** Asks until the designer gives a problem that is new and complete. A cut-off one would be unfair to the solver. */
async function askDesigner(
  { agents, concepts, config, request }: ChallengeRun,
  role: Designer,
  avoid: string[],
): Promise<string> {
  const designer = agents[role];
  const inputs = { concepts, difficulty_level: request.difficulty_level ?? '' };
  const inside = 'difficulty_level';
  const previous = { name: 'previous_problems', value: avoid, heading: DIFFER, inside };
  let brief: Record<string, unknown> = inputs;
  if (role === 'challenge_designer_advanced') brief = { ...inputs, previous_problems: avoid };
  else if (avoid.length > 0) brief = withExtraContext(designer, inputs, previous);

  let flaw: string | null = null;
  for (let retries = 0; ; retries++) {
    const reply = await designer.call(withFeedback(designer, brief, flaw, TRY_AGAIN, inside));
    const problem = reply.response;
    flaw =
      flawOf(reply) ??
      (problem.trim() ? null : 'The reply held no problem.') ??
      (isDuplicate(problem, avoid) ? 'The reply repeated an earlier problem.' : null);
    if (!flaw) return problem;
    if (retries === config.max_attempts) {
      throw new UnusableProblem(`${role} gave no usable problem in ${retries + 1} tries. ${flaw}`);
    }
  }
}

// Headings that models put over any problem. They do not count as titles.
const GENERIC_TITLE =
  /^(coding |programming |python )?(problem|challenge|task|question|description|exercise)( statement| description| title)?$/;

/** Without case, spacing and Markdown. Operators stay, as they may be all that two problems differ in. */
function normalise(text: string): string {
  return text
    .toLowerCase()
    .replace(/^[ \t]*#+|\*\*|`|[.:]\s*$/gm, '')
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .trim();
}

function titleOf(problem: string): string | null {
  const [first = '', ...rest] = problem.trim().split('\n');
  const isTitle = rest.length === 0 || /^(#|\*\*|title:)/i.test(first);
  const title = normalise(first).replace(/^(problem title|problem|title): /, '');
  return isTitle && !GENERIC_TITLE.test(title) ? title : null;
}

/** Whether a problem has the text or the title of another. The others may be titles alone. */
export function isDuplicate(problem: string, others: string[]): boolean {
  if (others.length === 0) return false;
  const [text, title] = [normalise(problem), titleOf(problem)];
  return others.some((other) => normalise(other) === text || (title !== null && titleOf(other) === title));
}
