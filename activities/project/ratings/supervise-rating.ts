import { messageOf } from '../../../contracts/errors';
import { runErrorOf } from '../../../contracts/run-failure';
import { unlessAborted } from '../../lifecycle';
import type { ChatMessage } from '../../providers/protocol';
import { interruptAfter } from './interrupt';
import { createRatingLlm, UnusableRater, type Ask, type RatingLlm } from './rating-llm';
import type { Judgement } from './score-ratings';

export interface RatingLimits {
  /** Without yielding. The worker cannot heartbeat meanwhile. */
  blockingMs: number;
  /** Before, between or after its calls to the model, which have limits of their own. */
  waitingMs: number;
  modelCalls: number;
}

export const RATING_LIMITS: RatingLimits = { blockingMs: 5000, waitingMs: 120_000, modelCalls: 50 };

export interface Supervision {
  llm: RatingLlm;
  abortSignal: AbortSignal;
  /** Calls the user's code, and interrupts it if it blocks. */
  guard<T>(call: () => T): T;
  /** Skips the rating, whatever it goes on to return. */
  skip(reason: string): void;
}

/** A fault of the rating skips it. A fault of the provider or the store, or a cancel, is thrown. */
export async function superviseRating(
  rate: (supervision: Supervision) => Promise<Judgement>,
  { ask, stop, limits }: { ask: Ask; stop: AbortSignal; limits: RatingLimits },
): Promise<Judgement> {
  const ended = new AbortController();
  const pending = new Set<Promise<unknown>>();
  const faults: unknown[] = [];
  let skipped: string | undefined;
  let calls = 0;
  let timer: NodeJS.Timeout | undefined;

  function skip(reason: string): void {
    skipped ??= reason;
    ended.abort();
  }
  function resetTimer(): void {
    clearTimeout(timer);
    if (pending.size > 0 || ended.signal.aborted) return;
    timer = setTimeout(skip, limits.waitingMs, `It did not finish within ${limits.waitingMs / 1000} s.`);
  }
  function guard<T>(call: () => T): T {
    ended.signal.throwIfAborted();
    try {
      return interruptAfter(limits.blockingMs, call);
    } catch (error) {
      if (Object(error).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      skip(`It ran for ${limits.blockingMs / 1000} s without yielding.`);
      throw error;
    }
  }
  const watchedAsk: Ask = (messages) =>
    ask(messages).catch((error: unknown) => {
      const limit = raterLimitOf(error, messages);
      if (limit) throw new UnusableRater(limit);
      faults.push(error);
      throw error;
    });
  const llm = createRatingLlm((use) => {
    if (++calls > limits.modelCalls) skip(`It called the model more than ${limits.modelCalls} times.`);
    // Never settled, so that a rating which retries in a loop comes to rest.
    if (ended.signal.aborted) return new Promise(() => {});
    const answer = use(watchedAsk);
    const settled: Promise<unknown> = answer
      .catch((error) =>
        skip(error instanceof UnusableRater ? error.message : `It threw: ${messageOf(error)}`),
      )
      .finally(() => (pending.delete(settled), resetTimer()));
    pending.add(settled);
    resetTimer();
    // Nor does a failure reach the rating: left unhandled there, it would end the worker.
    return answer.catch(() => new Promise<never>(() => {}));
  });

  try {
    resetTimer();
    const rated = unlessAborted(rate({ llm, abortSignal: ended.signal, guard, skip }), ended.signal);
    const judgement = await unlessAborted(
      rated.catch((error: unknown): Judgement => ({ message: `It threw: ${messageOf(error)}` })),
      stop,
    );
    ended.abort();
    await unlessAborted(Promise.all(pending), stop);
    if (faults.length > 0) throw faults[0];
    return skipped === undefined ? judgement : { message: skipped };
  } finally {
    ended.abort();
    clearTimeout(timer);
  }
}

// OpenRouter says this with a 404 and llama.cpp with a 500, which otherwise mean something else.
const NO_IMAGES = /support image input|image input is not supported|not a multimodal model/i;

/** Why the rating model can never answer these messages; undefined for a fault that must end or retry the step. */
function raterLimitOf(error: unknown, messages: ChatMessage[]): string | undefined {
  const { kind } = runErrorOf(error);
  const said = messageOf(error);
  if (kind === 'prompt_too_long') return `The project is too large for the rating model. ${said}`;
  const hasImage = messages.some(
    ({ content }) => Array.isArray(content) && content.some(({ type }) => type === 'image_url'),
  );
  if (!hasImage) return undefined;
  // A run with no browser, or whose model took no images, recorded no such reply.
  if (kind === 'replay_exhausted') return 'The recording has no reply about this image.';
  const isRefusal = kind === 'request_refused' || NO_IMAGES.test(said);
  return isRefusal ? `The rating model did not take the image. ${said}` : undefined;
}
