import { z } from 'zod';
import { ConfigurationError } from './errors';
import { checkId } from './ids';
import type { Interaction } from './interaction';
import { LIMITS } from './limits';
import { requestExcess } from './request-schema';
import { describeIssues } from './schema-issues';

function isId(id: string): boolean {
  try {
    return checkId(id) === id;
  } catch {
    return false;
  }
}

export const idSchema = z.string().refine(isId, `must be 1 to ${LIMITS.idCharacters} printable characters`);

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
