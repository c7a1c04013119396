import { messageOf } from '../../../contracts/errors';
import { runErrorOf } from '../../../contracts/run-failure';
import type { ChatMessage } from '../../providers/request-completion';

// OpenRouter says this with a 404 and llama.cpp with a 500, which otherwise mean something else.
const NO_IMAGES = /support image input|image input is not supported|not a multimodal model/i;

/** Why the rating model can never answer these messages; undefined for a fault that must end or retry the step. */
export function raterLimitOf(error: unknown, messages: ChatMessage[]): string | undefined {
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
