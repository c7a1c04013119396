import type { ProviderName } from '../../contracts/model';
import { ProviderFault, retryAfterMs, type FaultKind, type HeaderReader } from './provider-fault';

const BILLING =
  /insufficient_quota|credit_balance_exhausted|_spend_limit_exceeded|billing_(hard_limit|not_active)/;
const NO_MONEY = /insufficient (balance|credits?|funds)|credit balance|(key|credit) limit exceeded/i;
const TOO_LONG =
  /context[ _](length|size|window)|maximum context|(prompt|input|messages?) (is |are )?too (long|large)|too many (input )?tokens|input token count|tokens \+ .?max_(new_)?tokens|maximum model length|string_above_max_length/i;
const NO_MODEL =
  /model_not_(found|available)|(invalid|unknown|no such) model|not a valid model|unable to access model|\bmodel\b.{0,120}(not exist|not found)/i;
const UNSUPPORTED = /unsupported|not support|only the default|not allowed|unrecognized|deprecated/i;

const CAUSES: Partial<Record<FaultKind, string>> = {
  bad_key: 'refused the key',
  no_balance: 'says that the account has no balance left',
  unknown_model: 'does not know the model, or the address is wrong',
  prompt_too_long: 'says that the prompt is too long',
  request_refused: 'refused the request',
};

interface ErrorFields {
  message: string;
  /** The message with the error's type and code, to search. */
  words: string;
  param: unknown;
  code: unknown;
}

/** Takes `{error: {message}}`, `{error: "..."}`, `{message}`, `{detail}` or plain text. */
function fieldsOf(body: unknown): ErrorFields {
  const outer = Array.isArray(body) ? body[0] : body;
  const error = (outer as { error?: unknown } | null)?.error ?? outer ?? '';
  const { message, detail, type, code, param, metadata } = Object(error) as Record<string, unknown>;
  // OpenRouter says only "Provider returned error", and puts the cause in `metadata.raw`.
  const parts = [message ?? detail ?? error, (metadata as { raw?: unknown } | null)?.raw ?? ''];
  const text = parts
    .map((part) => (typeof part === 'string' ? part : JSON.stringify(part)))
    .join(' ')
    .trim();
  return { message: text, words: `${JSON.stringify([type, code])} ${text.slice(0, 4000)}`, param, code };
}

function kindOf(status: number, words: string, provider: ProviderName, mayWait: boolean): FaultKind {
  if (status === 402) return provider === 'openrouter' && mayWait ? 'busy' : 'no_balance';
  if (status === 401) return 'bad_key';
  if (status === 408 || status === 409 || status >= 500) return 'busy';
  if (BILLING.test(words)) return 'no_balance';
  // One request above the limit of tokens per minute fails however long it waits.
  if (status === 429) return /request too large/i.test(words) ? 'prompt_too_long' : 'busy';
  if (NO_MONEY.test(words)) return 'no_balance';
  if (status === 413 || TOO_LONG.test(words)) return 'prompt_too_long';
  if (status === 404 || NO_MODEL.test(words)) return 'unknown_model';
  if (/(invalid|incorrect)[ _]api[ _]key/i.test(words)) return 'bad_key';
  if (status === 403 && /\bkey\b|\bauth(ent|oriz)|unauthorized|forbidden/i.test(words)) return 'bad_key';
  return status === 200 ? 'busy' : 'request_refused';
}

function refusedParameter({ words, param }: ErrorFields): 'max_tokens' | 'temperature' | undefined {
  if (!UNSUPPORTED.test(words)) return undefined;
  const named = typeof param === 'string' && param ? param : words;
  return (['max_tokens', 'temperature'] as const).find((name) => named.includes(name));
}

/** Sorts an error response, or an error inside a 200, into a passing fault or the kind that ends the run. */
export function classifyError(
  provider: ProviderName,
  response: { status: number; headers: HeaderReader; body: unknown },
): ProviderFault {
  const fields = fieldsOf(response.body);
  const innerStatus = /^[45]\d\d$/.test(JSON.stringify(fields.code)?.replaceAll('"', '') ?? '');
  const status = response.status === 200 && innerStatus ? Number(fields.code) : response.status;
  const waitMs = retryAfterMs(response.headers);
  const kind = kindOf(status, fields.words, provider, waitMs !== undefined);
  const location = response.headers.get('location');
  const said = location ? `it redirects to ${location}; correct the address` : fields.message;
  const cause = CAUSES[kind]
    ? `${CAUSES[kind]} (${status})`
    : `answered ${status === 200 ? 'with an error' : status}`;
  return new ProviderFault(kind, said ? `${cause}: ${said}` : cause, {
    retryAfterMs: waitMs,
    refusedParameter: kind === 'request_refused' ? refusedParameter(fields) : undefined,
  });
}
