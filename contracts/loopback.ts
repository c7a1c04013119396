/** Goes by the name alone: what a name resolves to is in the hands of whoever owns it. */
export function isLoopback(host: string): boolean {
  return /^(localhost|::1|\[::1\]|127(\.(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)){3})$/i.test(host);
}

/** Whether a `Host` header or an address such as `localhost:7233` names this machine. */
export function isLoopbackAddress(address: string): boolean {
  return isLoopback(address.replace(/:\d+$/, ''));
}

/** The header that shows a request to come from a foreign web page, or null. */
export function foreignHeader(
  { host, origin }: { host?: string; origin?: string },
  allowedOrigins: string[] = [],
): 'Host' | 'Origin' | null {
  // A page whose own name has been pointed at 127.0.0.1 is of the same origin; only Host gives it away.
  if (host !== undefined && !isLoopbackAddress(host)) return 'Host';
  // A browser sends a form or a bodiless POST without asking first, but always says which page it is from.
  return origin !== undefined && origin !== `http://${host}` && !allowedOrigins.includes(origin)
    ? 'Origin'
    : null;
}
