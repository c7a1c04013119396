import { z } from 'zod';
import { idSchema, interactionSchema } from '../contracts/interaction-schema';
import { expandModelChoice } from '../contracts/model';
import { STANDARD_ENVIRONMENT } from '../contracts/request';
import { requestSchema } from '../contracts/request-schema';

const CHALLENGE = { concept: ['recursion'], difficulty_level: 'easy' };
const DESIGN = { concepts: ['recursion'], difficulty_level: 'easy' };

export const interactBody = interactionSchema.meta({
  examples: [{ session_id: 'my-session', role: 'challenge_designer', input_data: DESIGN }],
});

/** The client that serves the API vouches for the routes in a request, so a caller's must not get that far. */
export const runBody = requestSchema
  .superRefine((request, context) => {
    for (const field of ['solver_model', 'author_model'] as const) {
      const model = request[field] ? expandModelChoice(request[field]) : null;
      const refuse = (key: string, message: string): void =>
        context.addIssue({ code: 'custom', path: [field, key], message });
      if (model?.api_key_env)
        refuse('api_key_env', "is not taken over HTTP, since it names one of the worker's variables");
      else if (model?.api_base && model.model_provider !== 'local') {
        refuse(
          'api_base',
          "is taken over HTTP only with model_provider local, since any other would send the worker's key there",
        );
      }
    }
  })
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
