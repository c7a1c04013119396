export interface SessionKeys {
  session: string;
  history(role: string): string;
  calls: string;
  summaries: string;
  toolResults: string;
}

/** Leaves no colon, changes as few names as it can, and never gives two names the same result. */
export function escapeKeyPart(name: string): string {
  return name.replace(/:|%(?=3A|25)/g, (character) => (character === ':' ? '%3A' : '%25'));
}

/** `session` is given only for a session that PrismBench stored under an id that we would escape. */
export function sessionKeys(sessionId: string, session = `session:${escapeKeyPart(sessionId)}`): SessionKeys {
  return {
    session,
    history: (role) => `${session}:${escapeKeyPart(role)}`,
    calls: `prismflow:calls:${sessionId}`,
    summaries: `prismflow:call-summaries:${sessionId}`,
    toolResults: `prismflow:tool-results:${sessionId}`,
  };
}
