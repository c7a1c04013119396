import { z } from 'zod';
import { idSchema, interactionSchema } from '../contracts/interaction-schema';
import { STANDARD_ENVIRONMENT } from '../contracts/request';
import { requestSchema } from '../contracts/request-schema';

const CHALLENGE = { concept: ['recursion'], difficulty_level: 'easy' };
const DESIGN = { concepts: ['recursion'], difficulty_level: 'easy' };

export const interactBody = interactionSchema.meta({
  examples: [{ session_id: 'my-session', role: 'challenge_designer', input_data: DESIGN }],
});

export const runBody = requestSchema
  .refine(
    ({ solver_model: model }) =>
      typeof model === 'string' || !model?.api_base || model.model_provider === 'local',
    {
      path: ['solver_model', 'api_base'],
      message:
        "is taken over HTTP only with model_provider local, since any other would send the worker's key there",
    },
  )
  .meta({ examples: [CHALLENGE] });

// Strict, because a misspelt name would pay for a run of the wrong environment, or for a second run.
export const runQuery = z.strictObject({
  environment_name: z.string().default(STANDARD_ENVIRONMENT),
  id: idSchema.optional().describe('The same id again attaches to that run. Default: a new id.'),
  retry: z.stringbool().optional().describe('`true` goes on with a run of this id that ended in `error`.'),
});

export const listQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(20),
  offset: z.coerce.number().int().min(0).default(0),
});

export const runParams = z.object({ id: z.string().describe('URL-encoded.') });
export const sessionParams = z.object({ session_id: z.string().describe('URL-encoded.') });
