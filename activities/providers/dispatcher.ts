import { BlockList, isIP } from 'node:net';
import { Agent, ProxyAgent, type Dispatcher } from 'undici';
import { ConfigurationError } from '../../contracts/errors';
import { isLoopback } from '../../contracts/loopback';
import type { Env } from '../../contracts/providers';

// Node's own fetch gives up after five silent minutes, which a reasoning model can need.
const PATIENT = { headersTimeout: 0, bodyTimeout: 0 };
const direct = new Agent(PATIENT);
const proxies = new Map<string, Dispatcher>();

/** The connections for an address, and the variable that names their proxy if they have one. */
export function dispatcherFor(url: URL, env: Env): { dispatcher: Dispatcher; proxyVariable?: string } {
  const isTls = url.protocol === 'https:';
  const name = isTls ? 'https_proxy' : 'http_proxy';
  const proxyVariable = [name, name.toUpperCase()].find((variable) => env[variable]?.trim());
  // A proxy cannot reach a model server on this machine.
  if (
    !proxyVariable ||
    (!isTls && isLoopback(url.hostname)) ||
    isExempt(url, env.no_proxy || env.NO_PROXY || '')
  ) {
    return { dispatcher: direct };
  }
  const uri = (env[proxyVariable] ?? '').trim().replace(/^(?!\w+:\/\/)/, 'http://');
  if (!/^https?:/i.test(uri) || !URL.canParse(uri)) {
    throw new ConfigurationError(
      `${proxyVariable} must be an http:// or https:// address, such as http://proxy:3128.`,
    );
  }
  // Many proxies allow tunnels only to port 443, so plain HTTP is sent without one.
  const dispatcher = proxies.get(uri) ?? new ProxyAgent({ ...PATIENT, uri, proxyTunnel: false });
  proxies.set(uri, dispatcher);
  return { dispatcher, proxyVariable };
}

/** NO_PROXY as curl reads it. undici's own reading knows no ranges, and takes `example.com` for that host alone. */
function isExempt(url: URL, noProxy: string): boolean {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  return (noProxy.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    if (entry === '*' || entry === host) return true;
    const [network = '', bits] = entry.split('/');
    if (bits !== undefined) return isInRange(host, network, Number(bits));
    const [, name, onlyPort = port] = /^\*?\.?(.*?)(?::(\d+))?$/.exec(entry) ?? [];
    return onlyPort === port && `.${url.hostname}`.endsWith(`.${name}`);
  });
}

function isInRange(host: string, network: string, bits: number): boolean {
  const family = isIP(host) === 4 ? 'ipv4' : 'ipv6';
  const range = new BlockList();
  try {
    range.addSubnet(network, bits, family);
  } catch {
    // It is malformed, or of the other family.
    return false;
  }
  return range.check(host, family);
}

/**
 * Awaits `beforeSend` at the last moment before a request leaves. undici writes the headers along with the
 * body's first chunk, so until then the provider has seen nothing.
 */
export function holdRequests(agent: Dispatcher, beforeSend: () => Promise<void>): Dispatcher {
  async function* held(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let isFirst = true;
    for await (const chunk of body) {
      if (isFirst) await beforeSend();
      isFirst = false;
      yield chunk;
    }
  }
  // `fetch` gives a body as an async iterable, which undici takes and its types leave out.
  const dispatch: Dispatcher['dispatch'] = (options, handler) =>
    agent.dispatch({ ...options, body: held(options.body as never) as never }, handler);
  return { dispatch } as Dispatcher;
}
