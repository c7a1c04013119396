/** Settings of PrismBench's client library, and streaming, which would change the form of the reply. */
const NEVER_SENT = ['cache', 'num_retries', 'stream', 'stream_options'];

/** A model's `model_params` as request fields, changed for those it has refused, with each change in words. */
export function adaptParameters(
  modelParams: Record<string, unknown>,
  refused: ReadonlySet<string>,
): { parameters: Record<string, unknown>; adaptations: string[] } {
  const { extra_body, ...plain } = modelParams;
  const parameters = Object.fromEntries(
    Object.entries({ ...plain, ...(typeof extra_body === 'object' ? extra_body : {}) }).filter(
      ([name, value]) => value !== null && !NEVER_SENT.includes(name),
    ),
  );
  const adaptations: string[] = [];
  if (refused.has('max_tokens') && 'max_tokens' in parameters) {
    parameters.max_completion_tokens ??= parameters.max_tokens;
    delete parameters.max_tokens;
    adaptations.push('The model refuses max_tokens, so the limit was sent as max_completion_tokens.');
  }
  if (refused.has('temperature') && 'temperature' in parameters) {
    adaptations.push(`The model refuses temperature ${parameters.temperature}, so it used its default.`);
    delete parameters.temperature;
  }
  return { parameters, adaptations };
}
