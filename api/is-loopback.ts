import { isIPv4 } from 'node:net';

/** Goes by the name alone: what a name resolves to is in the hands of whoever owns it. */
export function isLoopback(host: string): boolean {
  return (
    ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'))
  );
}
