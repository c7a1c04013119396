import { setImmediate } from 'node:timers/promises';
import { LIMITS } from '../../../contracts/limits';
import {
  systemPromptsOf,
  type ModelAccess,
  type ProjectManifest,
  type Score,
  type StepAddress,
  type StepWork,
} from '../../../contracts/project/project';
import { BlobCache } from '../../../store/blob-cache';
import type { BlobStore } from '../../../store/blob-store';
import { watchForStop } from '../../lifecycle';
import type { Chat } from '../generation/chat';
import { filesByType } from './files-by-type';
import { RatingKind, RatingState, whyNoPage, type LLMBasedRatingContext, type Rating } from './rating';
import type { Ask } from './rating-llm';
import { rateFiles, readJudgement } from './judgement';
import { scoreRatings, type Judgement } from './score-ratings';
import { stepFacts } from './step-facts';
import { RATING_LIMITS, superviseRating, type RatingLimits, type Supervision } from './supervise-rating';

export type RateStep = (
  input: StepAddress & { access: ModelAccess; work: StepWork },
) => Promise<Score & { working_ms: number }>;

const ROLE = 'project_rater';
const MAX_MESSAGE_CHARACTERS = 8000;

/** Rates one step. It runs in an activity that heartbeats, and a repeat pays for no reply twice. */
export function createRateStep(options: { blobs: BlobStore; chat: Chat; limits?: RatingLimits }): RateStep {
  const { blobs, chat, limits = RATING_LIMITS } = options;
  const manifests = new BlobCache(blobs, LIMITS.recordingBytes);

  return async (input) => {
    const { access, work } = input;
    const stop = watchForStop().signal;
    const manifest = await manifests.get<ProjectManifest>(input.manifest_ref);
    const { ratings, facts, metadata, categoryOverrides } = await stepFacts(manifest, input, blobs);
    const files = filesByType(work.files);
    const hide = (text: string): string => hideClassified(text, manifest);
    const ratingsResult: LLMBasedRatingContext['ratingsResult'] = Object.create(null);
    const callsById = new Map<string, number>();
    let working_ms = 0;

    const askFor =
      (id: string): Ask =>
      async (asked) => {
        callsById.set(id, (callsById.get(id) ?? 0) + 1);
        const turn = `${facts.prompt.name}/rating/${id}#${callsById.get(id)}`;
        const messages = JSON.parse(JSON.stringify(asked), (key, value) =>
          /^(content|text)$/.test(key) && typeof value === 'string' ? hide(value) : value,
        );
        const reply = await chat({ access, turn, role: ROLE, messages });
        working_ms += reply.working_ms;
        return reply;
      };

    async function judge(rating: Rating, { guard, skip, llm, abortSignal }: Supervision): Promise<Judgement> {
      // A copy, so that what one rating changes cannot reach the next.
      const context = structuredClone({ ...facts, ratingsResult }) as LLMBasedRatingContext;
      context.prompt.metadata = metadata;
      if (rating.kind === RatingKind.PER_FILE) return rateFiles(rating, files, context, guard);
      if (rating.kind === RatingKind.LLM_BASED) {
        Object.assign(context, { llm, abortSignal, model: access.model.model_name });
      }
      const { page } = work.check;
      if (page?.state === 'no_browser') {
        const read = { get: () => (skip(whyNoPage(page)), null), enumerable: false };
        Object.defineProperties(context, { serveResult: read, serveTestingResult: read });
      }
      return readJudgement(await guard(() => rating.rate(context)));
    }

    const judged = [];
    for (const rating of ratings) {
      // Lets the worker heartbeat between ratings that never wait.
      await setImmediate();
      stop.throwIfAborted();
      const { id, name, description, category, scoreReduction, groupingLabels } = rating;
      const { coefficient, message: said } = await superviseRating(
        (supervision) => judge(rating, supervision),
        {
          ask: askFor(id),
          stop,
          limits,
        },
      );
      const message = shorten(hide(said));
      judged.push({ rating, coefficient, message });
      const state = coefficient === undefined ? RatingState.SKIPPED : RatingState.EXECUTED;
      const fields = { id, name, description, category, scoreReduction, groupingLabels };
      ratingsResult[id] = { ...fields, state, message, successPercentage: coefficient };
    }
    return { ...scoreRatings(judged, categoryOverrides), working_ms };
  };
}

/** Ratings are never handed a classified prompt, but one may read the file, or find it in generated code. */
function hideClassified(text: string, manifest: ProjectManifest): string {
  if (!manifest.classify_prompts) return text;
  return systemPromptsOf(manifest)
    .sort((left, right) => right.length - left.length)
    .reduce((shown, secret) => (secret ? shown.replaceAll(secret, '[classified]') : shown), text);
}

function shorten(text: string): string {
  const more = text.length - MAX_MESSAGE_CHARACTERS;
  return more > 0 ? `${text.slice(0, MAX_MESSAGE_CHARACTERS)}\n[${more} more characters]` : text;
}
