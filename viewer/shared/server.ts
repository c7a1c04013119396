import { useEffect, useRef, useState } from 'preact/hooks';

const TOKEN = 'prismflow-token';
const LEAST_PAUSE_MS = 1500;

/** Whether a server gives the page its data, and not the file itself. */
export const isLive = 'live' in document.body.dataset;
export const liveId = new URLSearchParams(location.search).get('id') ?? '';

export class Refused extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

export const keepToken = (token: string): void => sessionStorage.setItem(TOKEN, token.replace(/[^!-~]/g, ''));

export async function ask<Answer>(
  path: string,
  query: Record<string, string> = {},
  method = 'GET',
): Promise<Answer> {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
  });
  const body = (await response.json()) as Answer & { detail?: string };
  if (!response.ok) throw new Refused(response.status, body.detail ?? response.statusText);
  return body;
}

export interface Polled<Value> {
  value?: Value;
  /** Of the latest try. The value before it stays. */
  error?: Error;
  again(): void;
}

/** Keeps asking while the page is in view. A slow answer makes the pause longer, so a large study is not hurried. */
export function usePolled<Value>(load: (before?: Value) => Promise<Value>): Polled<Value> {
  const [state, setState] = useState<Omit<Polled<Value>, 'again'>>({});
  const [round, setRound] = useState(0);
  const latest = useRef({ load, state });
  latest.current = { load, state };
  useEffect(() => {
    let [isWanted, timer] = [true, 0];
    async function poll(isFirst = false): Promise<void> {
      const [startMs, { value }] = [performance.now(), latest.current.state];
      if (isFirst || !document.hidden) {
        const next = await latest.current.load(value).then(
          (fresh) => ({ value: fresh }),
          (error: Error) => ({ value, error }),
        );
        if (isWanted) setState(next);
      }
      if (isWanted) timer = setTimeout(poll, Math.max(LEAST_PAUSE_MS, 4 * (performance.now() - startMs)));
    }
    void poll(true);
    return () => ((isWanted = false), clearTimeout(timer));
  }, [round]);
  return { ...state, again: () => setRound((before) => before + 1) };
}
