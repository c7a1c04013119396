import { z } from 'zod';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { newId } from '../../contracts/ids';
import { describeIssues } from '../../contracts/schema-issues';
import { asSearch, planSchema } from '../../contracts/study/plan-schema';
import { shapeStudy } from '../../contracts/study/shape-study';
import type { StudyPlan } from '../../contracts/study/study';
import type { Api, RouteContext } from '../api';
import { HttpError } from '../errors';
import { httpPlanSchema, runParams, studyBody, studyQuery } from '../request-schemas';
import { requireRedis, requireServers } from '../require-servers';
import { BAD_BODY, failure, started, studyStatus, UNAVAILABLE } from '../response-schemas';
import { checkTakers } from '../start-run';

const tags = ['Studies'];
const STUDY_FAILURES = { 404: failure('No such study.'), ...UNAVAILABLE };

export function addStudyRoutes(api: Api, { client }: RouteContext): void {
  async function requireStudy(id: string): Promise<void> {
    if (!(await client.studies.has(id))) throw new HttpError(404, `No such study: "${id}".`);
  }

  api.post(
    '/studies',
    {
      schema: {
        tags,
        summary: 'Start a study or a search, or carry one on',
        querystring: studyQuery,
        body: studyBody,
        response: {
          200: started.describe('It was running already.'),
          202: started.describe('It has started.'),
          404: failure('No such environment.'),
          409: failure('The id holds a run, or another plan.'),
          ...BAD_BODY,
          ...UNAVAILABLE,
        },
      },
    },
    async ({ query: { id = newId('study') }, body }, reply) => {
      const plan = checkPlan(id, body);
      checkTakers(await requireServers(client), plan.environment, { replay: plan.replay });
      if (await client.store.runs.summary(id))
        throw new HttpError(409, `The id "${id}" holds a run. Choose a new id.`);
      const answer = await client.studies.start(plan, { id }).catch((error: unknown) => {
        throw error instanceof ConfigurationError ? new HttpError(409, error.message) : error;
      });
      reply.code(answer.attached ? 200 : 202).header('location', `/studies/${encodeURIComponent(id)}`);
      return answer;
    },
  );

  api.get(
    '/studies/:id',
    {
      schema: {
        tags,
        summary: "Get a study's status",
        params: runParams,
        response: { 200: studyStatus.describe('Its state and totals.'), ...STUDY_FAILURES },
      },
    },
    async ({ params: { id } }) => {
      await requireRedis(client);
      await requireStudy(id);
      return client.studies.status(id);
    },
  );

  const response = {
    200: z
      .object({ id: z.string(), delivered: z.boolean() })
      .describe('`delivered` is false if it had ended.'),
    ...STUDY_FAILURES,
  };
  for (const [action, summary] of [
    ['pause', 'Start nothing new in a study'],
    ['resume', 'Let a paused study go on'],
    ['cancel', 'Cancel a study'],
  ] as const) {
    api.post(
      `/studies/:id/${action}`,
      { schema: { tags, summary, params: runParams, response } },
      async ({ params: { id } }) => {
        await requireServers(client);
        await requireStudy(id);
        return {
          id,
          delivered: await (action === 'cancel' ? client.cancel(id) : client.studies.signal(id, action)),
        };
      },
    );
  }
}

function checkPlan(id: string, body: Record<string, unknown>): StudyPlan {
  const { data: plan, error } = httpPlanSchema.safeParse(body.evaluations == null ? body : asSearch(body));
  if (error) throw new HttpError(422, describeIssues(error, planSchema));
  try {
    shapeStudy(id, plan, null);
    return plan;
  } catch (thrown) {
    throw new HttpError(422, messageOf(thrown));
  }
}
