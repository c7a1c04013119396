import { z } from 'zod';
import { CODING_CHALLENGE } from '../contracts/environments/coding-challenge';
import { idSchema, interactionSchema } from '../contracts/interaction-schema';
import { expandModelChoice, type ModelChoice } from '../contracts/model';
import { environmentNamed } from '../contracts/request';
import { requestSchema } from '../contracts/request-schema';
import { planSchema } from '../contracts/study/plan-schema';

const CHALLENGE = { concept: ['recursion'], difficulty_level: 'easy' };
const DESIGN = { concepts: ['recursion'], difficulty_level: 'easy' };

export const interactBody = interactionSchema.meta({
  examples: [{ session_id: 'my-session', role: 'challenge_designer', input_data: DESIGN }],
});

/** The client that serves the API vouches for the routes in a request, so a caller's must not get that far. */
function refuseRoute(
  choice: string | ModelChoice | null | undefined,
  path: PropertyKey[],
  context: z.RefinementCtx,
): void {
  const model = choice ? expandModelChoice(choice) : null;
  const refuse = (key: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [...path, key], message });
  if (model?.api_key_env)
    refuse('api_key_env', "is not taken over HTTP, since it names one of the worker's variables");
  else if (model?.api_base && model.model_provider !== 'local')
    refuse(
      'api_base',
      "is taken over HTTP only with model_provider local, since any other would send the worker's key there",
    );
}

export const runBody = requestSchema
  .superRefine((request, context) => {
    for (const field of ['solver_model', 'author_model'] as const)
      refuseRoute(request[field], [field], context);
  })
  .meta({ examples: [CHALLENGE] });

const REACHES_FILES = ['problems', 'problems_ref', 'problem_set', 'project_limits'];

/** The plan is checked in full by `httpPlanSchema`, whose defaults depend on whether it is a search's. */
export const studyBody = z
  .looseObject({})
  .superRefine((plan, context) => {
    for (const key of REACHES_FILES.filter((each) => plan[each] != null))
      context.addIssue({
        code: 'custom',
        path: [key],
        message: "is not taken over HTTP, since it names the server's files or data",
      });
  })
  .meta({
    description: 'A plan, with the keys of its YAML file.',
    examples: [{ concepts: ['recursion'], difficulties: ['easy'], repeats: 5 }],
  });

export const httpPlanSchema = planSchema.superRefine((plan, context) => {
  plan.models.forEach((model, index) => refuseRoute(model, ['models', index], context));
  refuseRoute(plan.author_model, ['author_model'], context);
});

export const studyQuery = z.strictObject({
  id: idSchema.optional().describe('The same id again carries that study on. Default: a new id.'),
});

// Strict, because a misspelt name would pay for a run of the wrong environment, or for a second run.
export const runQuery = z.strictObject({
  environment_name: z.string().overwrite(environmentNamed).default(CODING_CHALLENGE.name),
  id: idSchema.optional().describe('The same id again attaches to that run. Default: a new id.'),
  retry: z.stringbool().optional().describe('`true` goes on with a run of this id that ended in `error`.'),
});

export const listQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(20),
  offset: z.coerce.number().int().min(0).default(0),
});

export const runParams = z.object({ id: z.string().describe('URL-encoded.') });
export const sessionParams = z.object({ session_id: z.string().describe('URL-encoded.') });
