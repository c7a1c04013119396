import { formatBytes, LIMITS } from './limits';

/** Which limit a request is past, if any, by whichever route it came. */
export function requestExcess(request: unknown): string | null {
  // First, since stringifying is recursive.
  if (isDeeperThan(LIMITS.jsonDepth, request))
    return `it is nested deeper than the limit of ${LIMITS.jsonDepth} levels`;
  const bytes = Buffer.byteLength(JSON.stringify(request) ?? '');
  return bytes > LIMITS.requestBytes
    ? `it takes ${bytes.toLocaleString('en')} bytes, and the limit is ${formatBytes(LIMITS.requestBytes)}`
    : null;
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => isDeeperThan(levels - 1, item));
}
