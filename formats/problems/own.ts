import { z } from 'zod';
import { comparingOf } from '../../contracts/program';
import { conceptsOf } from '../../contracts/request';
import {
  conceptSchema,
  difficultySchema,
  hasOneKindOfTests,
  testFields,
  withoutRemarks,
} from '../../contracts/request-schema';
import { checked, idSchema, type Format } from './format';

const schema = z
  .looseObject({
    id: idSchema.nullish(),
    problem_statement: z.string().regex(/\S/, 'must not be blank'),
    ...testFields,
    reference: z.string().nullish().catch(null),
    completes: z.string().nullish(),
    picked: z.unknown().optional(),
    concept: conceptSchema.nullish(),
    concepts: conceptSchema.nullish(),
    difficulty_level: difficultySchema.nullish(),
  })
  .superRefine(hasOneKindOfTests);

export const own: Format = {
  name: 'prismflow',
  recognises: (fields) => 'problem_statement' in fields,
  read({ fields }) {
    const line = checked(schema, withoutRemarks(fields));
    const { problem_statement, cases, reference, completes } = line;
    const listed = conceptsOf({ concept: line.concept ?? line.concepts });
    return {
      id: line.id ?? undefined,
      problem_statement,
      test_cases: line.test_cases ?? undefined,
      entry_point: line.entry_point ?? undefined,
      preamble: line.preamble ?? undefined,
      concept: listed.length > 0 ? listed : undefined,
      difficulty_level: line.difficulty_level ?? undefined,
      test_data: line.test_data ?? undefined,
      generated_cases: line.generated_cases ?? undefined,
      ...(cases && { cases, ...comparingOf(line), language: line.language }),
      notes: {
        references: reference?.trim() ? [reference] : undefined,
        completes: completes ?? undefined,
        judging: line.repository && line.test_command ? { caveats: ['not_a_task'] } : undefined,
        picked: line.picked === true || undefined,
      },
    };
  },
};
