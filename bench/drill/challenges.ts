import { digestOf } from '../../contracts/digest';
import { childId } from '../../contracts/study/study';
import { fenced, GENERATOR } from '../../test/support/challenge-provider';
import type { ScriptedCall } from '../../test/support/scripted-provider';
import { MODELS, STUDY_ID, type ModelReply, type Subject } from './subject';

const WRITTEN_INPUTS = [0, 1, 2];

/** How many wrong solutions a model writes first: three leave it to the fixer, and four fail. */
function wrongSolutions(problem: number, model: number): number {
  return { 2: 1, 5: 2, 8: 3, 11: 4 }[(problem + 9 * model) % 20] ?? 0;
}

/** How many unusable suites come first: four make the problem invalid. */
function unusableSuites(problem: number): number {
  return { 4: 1, 7: 4 }[problem % 20] ?? 0;
}

function suite(problem: number): string {
  const test = (x: number) =>
    `    def test_${x}(self):\n        self.assertEqual(solution(${x}), ${x + problem})`;
  return `import unittest\n\nclass Add(unittest.TestCase):\n${WRITTEN_INPUTS.map(test).join('\n')}`;
}

function modelReply(role: string, { model, messages }: ScriptedCall): ModelReply {
  const request = JSON.stringify([model, messages]);
  const callId = digestOf(request).slice(0, 16);
  const problem = Number(/topic-(\d+)/.exec(request)[1]);
  const earlierTurns = messages.filter((message) => message.role === 'assistant').length;
  const solver = MODELS.includes(model) ? MODELS.indexOf(model) : null;
  const reply = (content: string) => ({ runId: childId(STUDY_ID, problem, solver), callId, content });
  const code = (text: string) => reply(fenced(`${text}\n# ${callId}`));

  if (role === 'challenge_designer')
    return reply(`# topic-${problem}\nWrite \`solution(x)\`, which adds ${problem} to x. (${callId})`);
  if (role === 'test_generator')
    return code(earlierTurns < unusableSuites(problem) ? 'import unittest' : suite(problem));
  if (role === 'stress_generator') return code(GENERATOR);
  if (role === 'reference_solver' || role === 'fast_reference')
    return code(`def solution(x):\n    return x + ${problem}`);
  const attempt = role === 'problem_fixer' ? 3 : earlierTurns;
  const slip = attempt < wrongSolutions(problem, solver) ? attempt + 1 : 0;
  // The second model's slips pass the written tests, and only generated inputs show them.
  const slipsFrom = solver === 1 ? WRITTEN_INPUTS.length : 0;
  return code(`def solution(x):\n    return x + ${problem} + (${slip} if x >= ${slipsFrom} else 0)`);
}

/** Generated problems, which the models share. */
export const challenges: Subject = {
  roles: [
    'challenge_designer',
    'test_generator',
    'reference_solver',
    'stress_generator',
    'fast_reference',
    'problem_solver',
    'problem_fixer',
  ],
  usualEvaluations: 300,
  faults: [],
  writeProblems: (_, count) => ({
    concepts: Array.from({ length: count }, (_, problem) => `topic-${problem}`),
    difficulties: ['easy'],
  }),
  reply: modelReply,
};
