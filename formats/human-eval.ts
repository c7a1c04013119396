import { z } from 'zod';
import { entryPointSchema } from '../contracts/request-schema';
import type { FixedProblem } from '../contracts/study/study';

export const humanEvalSchema = z
  .looseObject({
    task_id: z.string().min(1),
    prompt: z.string(),
    entry_point: entryPointSchema,
    test: z.string(),
  })
  .refine((task) => task.prompt.includes(`def ${task.entry_point}(`), {
    path: ['prompt'],
    message: 'must define the function that entry_point names',
  });

/** As in HumanEval's own harness, the imports and helpers above the function are there for solution and tests. */
export function fromHumanEval({
  task_id,
  prompt,
  entry_point,
  test,
}: z.output<typeof humanEvalSchema>): FixedProblem {
  const preamble = prompt.slice(0, prompt.indexOf(`def ${entry_point}(`));
  return {
    id: task_id,
    problem_statement:
      `Complete the function \`${entry_point}\`. Reply with the whole function, under that name or as \`solution\`.\n\n` +
      `\`\`\`python\n${prompt}\n\`\`\``,
    test_cases: `${preamble}\n${entry_point} = solution\n${test}\n\ndef test_check():\n    check(solution)\n`,
    entry_point,
    preamble,
  };
}
