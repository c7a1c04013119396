import { stripVTControlCharacters } from 'node:util';
import { HOSTED_PROVIDERS, PROVIDERS, type Env } from '../contracts/providers';

/** As npm, pip, Cargo and Go word them. */
const FAULT_OF_THE_MACHINE = [
  /ENOSPC|No space left|ENOMEM|ECONNRESET|ETIMEDOUT|EAI_AGAIN|\bE50\d\b/,
  /Temporary failure in name resolution|connection reset by peer|(?:Read|Connect)TimeoutError|i\/o timeout/i,
  /too many 50\d error|\b50\d (?:Server Error|Bad Gateway|Service Unavailable)|spurious network error/,
];
const SHORTEST_SECRET = 8;
const KEPT_CHARACTERS = 3000;

/** Whether an install that failed may work if it is tried again. `code` is null if it was killed. */
export function isPassingFault(code: number | null, log: string): boolean {
  return code === null || (code > 128 && code < 160) || FAULT_OF_THE_MACHINE.some((fault) => fault.test(log));
}

export function secretsIn(settings: [name: string, value?: string][]): string[] {
  return settings.flatMap(([name, value = '']) =>
    /token|auth|key|password|secret/i.test(name) && value.length >= SHORTEST_SECRET ? value : [],
  );
}

/** The end of an install's output, fit to be stored and shown. */
export function endOfLog(log: string, secrets: string[]): string {
  return secrets
    .reduce((text, secret) => text.replaceAll(secret, '***'), stripVTControlCharacters(log))
    .replace(/\/\/[^\s/@]+@/g, '//***@')
    .trim()
    .slice(-KEPT_CHARACTERS);
}

/** The variables that match, and those that the settings name, such as a token's. Never a provider's key. */
export function passedVariables(
  env: Env,
  isPassed: (name: string) => boolean,
  settings: string,
): Record<string, string> {
  const named = new Set([...settings.matchAll(/\$\{(\w+)/g)].map(([, name]) => name));
  for (const provider of HOSTED_PROVIDERS) named.delete(PROVIDERS[provider].keyVariable);
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) =>
      value !== undefined && (named.has(name) || isPassed(name)) ? [[name, value]] : [],
    ),
  );
}
