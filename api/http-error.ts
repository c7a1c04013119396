/** Answered as `{"detail": message}`, with any further `fields`. */
export class HttpError extends Error {
  override name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
    readonly fields: object = {},
  ) {
    super(message);
  }
}
