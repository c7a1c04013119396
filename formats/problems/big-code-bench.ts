import { checked, hasAll, type Format } from './format';
import { completionOf, completionSchema } from './human-eval';

/** Its Complete form, in which the model is given the function's start. */
export const bigCodeBench: Format = {
  name: 'BigCodeBench',
  recognises: (fields) =>
    hasAll(fields, 'task_id entry_point test libs') && /\bTestCase\b/.test(String(fields.test)),
  read({ fields }) {
    const task = checked(completionSchema, { ...fields, prompt: fields.complete_prompt ?? fields.prompt });
    const problem = completionOf(task);
    // Its harness runs solution and tests as one file, so a solution may use what only the tests import.
    const imports = task.test.match(/^(import|from [\w.]+ import) [\w., ]+(#.*)?$/gm) ?? [];
    const own = imports.filter((line) => !line.includes('__future__'));
    return {
      ...problem,
      test_cases: task.test,
      preamble: problem.preamble.includes('__future__')
        ? problem.preamble
        : [...own, problem.preamble].join('\n'),
    };
  },
};
