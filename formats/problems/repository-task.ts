import { z } from 'zod';
import { taskFields } from '../../contracts/repository/task-schema';
import { conceptsOf } from '../../contracts/request';
import { conceptSchema, difficultySchema } from '../../contracts/request-schema';
import { checked, idSchema, type Format } from './format';
import type { Fields } from './read-records';

const schema = z.object({
  id: idSchema.nullish(),
  problem_statement: z.string().regex(/\S/, 'must not be blank'),
  ...taskFields,
  agent: z.null('belongs in the plan, since it holds for every task').optional(),
  concept: conceptSchema.nullish(),
  concepts: conceptSchema.nullish(),
  difficulty_level: difficultySchema.nullish(),
});

/** Beside `test_cases` or `cases`, these fields are the user's own remarks. */
export const looksLikeTask = (fields: Fields): boolean =>
  (fields.repository ?? fields.test_command) != null && (fields.test_cases ?? fields.cases) == null;

export const repositoryTask: Format = {
  name: 'repository tasks',
  recognises: (fields) => 'problem_statement' in fields && looksLikeTask(fields),
  read({ fields }) {
    const { id, problem_statement, concept, concepts, difficulty_level, ...task_fields } = checked(
      schema,
      fields,
    );
    const listed = conceptsOf({ concept: concept ?? concepts });
    return {
      id: id ?? undefined,
      problem_statement,
      concept: listed.length > 0 ? listed : undefined,
      difficulty_level: difficulty_level ?? undefined,
      task_fields,
    };
  },
};
