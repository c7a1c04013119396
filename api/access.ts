import type { FastifyRequest } from 'fastify';
import { createHash, timingSafeEqual } from 'node:crypto';
import { ConfigurationError } from '../contracts/errors';
import { foreignHeader, isLoopback } from '../contracts/loopback';
import { HttpError } from './errors';

export interface ApiFlags {
  port?: number;
  host?: string;
  corsOrigin?: string[];
}

export interface ApiSettings {
  port: number;
  host: string;
  /** As browsers send them, or `*`. */
  corsOrigins: string[];
  token: string | null;
}

/** Refuses any settings that would let a stranger spend the user's money. */
export function apiSettings(flags: ApiFlags, env: NodeJS.ProcessEnv): ApiSettings {
  const { port = 8000, host = '127.0.0.1', corsOrigin = [] } = flags;
  const token = env.PRISMFLOW_API_TOKEN?.trim() || null;
  if (token && !/^[\x21-\x7e]+$/.test(token)) {
    throw new ConfigurationError(
      'PRISMFLOW_API_TOKEN: must be printable ASCII with no spaces, to fit a header',
    );
  }
  const needsToken = (flag: string): never => {
    throw new ConfigurationError(
      `${flag} lets others spend your money and run code, so it needs PRISMFLOW_API_TOKEN.`,
    );
  };
  if (!token && !isLoopback(host)) needsToken(`--host ${host}`);
  if (!token && corsOrigin.includes('*')) needsToken("--cors-origin '*'");
  return { port, host: host.replace(/^\[(.*)\]$/, '$1'), corsOrigins: corsOrigin.map(originOf), token };
}

function originOf(text: string): string {
  if (text === '*') return text;
  const url = URL.canParse(text) ? new URL(text) : null;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !text.includes('*'))
    return url.origin;
  throw new ConfigurationError(`--cors-origin: "${text}" must be an origin, such as http://localhost:3000`);
}

// Matched against the route that was chosen, so that no spelling of a path can pass for one of these.
// The viewer's pages hold no data, and ask for the token themselves.
const OPEN_ROUTE = /^\/(health|openapi\.json|docs|redoc)(\/|$)|^\/ui(\/(study|project))?$/;

/** Throws unless the request has the token or, where none is set, cannot have come from a foreign web page. */
export function guardAccess(request: FastifyRequest, { token, corsOrigins }: ApiSettings): void {
  if (token === null) return refuseForeignPages(request, corsOrigins);
  if (OPEN_ROUTE.test(request.routeOptions.url ?? '')) return;
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
  if (!timingSafeEqual(digest(given), digest(token))) {
    throw new HttpError(401, 'Send the value of PRISMFLOW_API_TOKEN as "Authorization: Bearer TOKEN".');
  }
}

/** Of one length whatever the text, so that comparing does not tell the token's. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function refuseForeignPages({ headers }: FastifyRequest, corsOrigins: string[]): void {
  const causes = {
    Host: 'must be localhost or a loopback address, unless PRISMFLOW_API_TOKEN is set',
    Origin: 'this page may not call the API; allow it with --cors-origin',
  };
  const header = foreignHeader(headers, corsOrigins);
  if (header) throw new HttpError(403, `${header}: ${causes[header]}`);
}
