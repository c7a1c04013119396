import type { RunErrorKind } from '../../contracts/errors';
import type { Usage } from '../../contracts/usage';

/** `busy` and `timeout` pass, and are worth another request. Any other kind ends the run. */
export type FaultKind = 'busy' | 'timeout' | RunErrorKind;

export interface FaultDetails {
  retryAfterMs?: number;
  /** The provider's own words, and the parameter that it blamed. */
  refusal?: { said: string; param: string };
  /** What the user can do about it, as a sentence. */
  remedy?: string;
  /** What is known of the tokens and cost of a request that may have been billed. */
  billed?: Usage;
  /** Whether the model had begun to answer, so that the request was surely paid for. */
  hadOutput?: boolean;
  /** Whether the server closed the stream on purpose, as one does that has been sent another request. */
  wasInterrupted?: boolean;
  /** How long the request waited for its turn at such a server. */
  queuedMs?: number;
  /** Whether a limit on tokens a minute or a day held the request back. */
  isTokenRate?: boolean;
  /** Whether it was the whole time allowed that ran out, and not one silence. */
  isOverrun?: boolean;
}

/** A request that gave no reply. The message reads on from the provider's name: "answered 429: ...". */
export class ProviderFault extends Error {
  override name = 'ProviderFault';

  constructor(
    readonly kind: FaultKind,
    message: string,
    readonly details: FaultDetails = {},
  ) {
    super(message);
  }
}

export type HeaderReader = { get(name: string): string | null };

/** The wait that a response asks for, from `retry-after-ms`, or `Retry-After` as seconds or a date. */
export function retryAfterMs(headers: HeaderReader, nowMs = Date.now()): number | undefined {
  const isNumber = (text: string): boolean => /^\d{1,12}(\.\d+)?$/.test(text);
  const milliseconds = headers.get('retry-after-ms') ?? '';
  if (isNumber(milliseconds)) return Math.ceil(+milliseconds);
  const value = headers.get('retry-after') ?? '';
  if (isNumber(value)) return Math.ceil(+value * 1000);
  // Date.parse finds a date in almost anything, such as "-1".
  const date = /\d\d:\d\d/.test(value) ? Date.parse(value) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - nowMs);
}
