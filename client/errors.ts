export class UnknownRunError extends Error {
  override name = 'UnknownRunError';

  constructor(id: string) {
    super(`No such run: "${id}". \`prismflow list\` shows the runs there are.`);
  }
}

/** Temporal or Redis does not answer. The same call can work later. */
export class UnavailableError extends Error {
  override name = 'UnavailableError';
}
