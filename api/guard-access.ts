import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import type { ApiSettings } from './api-settings';
import { HttpError } from './http-error';
import { isLoopback } from './is-loopback';

// Matched against the route that was chosen, so that no spelling of a path can pass for one of these.
const OPEN_ROUTE = /^\/(health|openapi\.json|docs|redoc)(\/|$)/;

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

function refuseForeignPages({ headers: { host, origin } }: FastifyRequest, corsOrigins: string[]): void {
  // A page whose own name has been pointed at 127.0.0.1 is of the same origin; only Host gives it away.
  if (host !== undefined && !isLoopback(host.replace(/:\d+$/, ''))) {
    throw new HttpError(
      403,
      'Host: must be localhost or a loopback address, unless PRISMFLOW_API_TOKEN is set',
    );
  }
  // A browser sends a form or a bodiless POST without asking first, but always says which page it is from.
  if (origin !== undefined && origin !== `http://${host}` && !corsOrigins.includes(origin)) {
    throw new HttpError(403, 'Origin: this page may not call the API; allow it with --cors-origin');
  }
}
