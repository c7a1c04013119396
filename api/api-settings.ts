import { ConfigurationError } from '../contracts/errors';
import { isLoopback } from './is-loopback';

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
