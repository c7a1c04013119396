import type { z } from 'zod';
import { describeProblems, listProblems } from './schema-issues';

/** One line of `field: cause; field: cause`. With the schema, a misspelt key gets a "did you mean". */
export function describeIssues(error: z.ZodError, schema?: z.ZodType): string {
  return describeProblems(listProblems(error.issues, schema)).join('; ');
}
