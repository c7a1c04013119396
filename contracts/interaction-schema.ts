import { z } from 'zod';
import { ConfigurationError } from './errors';
import { ID_RULE, isId } from './ids';
import type { Interaction } from './interaction';
import { requestExcess } from './request-schema';
import { describeIssues } from './schema-issues';

export const idSchema = z.string().refine(isId, ID_RULE);

/** Like PrismBench's LLM service, it has these defaults and ignores other fields. */
export const interactionSchema = z.object({
  session_id: idSchema.describe('Chosen by the caller. A new id starts a session.'),
  role: z.string().max(255).default('challenge_designer').describe("The name of a role's file."),
  input_data: z
    .record(z.string(), z.unknown())
    .default({})
    .describe("Exactly the inputs of one of the role's templates."),
  use_agent: z.boolean().nullish().describe('Accepted and ignored.'),
});

export function parseInteraction(input: unknown): Interaction {
  const excess = requestExcess(input);
  if (excess) throw new ConfigurationError(`Bad interaction: ${excess}`);
  const parsed = interactionSchema.safeParse(input);
  if (parsed.success) return parsed.data;
  throw new ConfigurationError(`Bad interaction: ${describeIssues(parsed.error, interactionSchema)}`);
}
