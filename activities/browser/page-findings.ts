import type { Devtools } from './devtools';

const MOST_FINDINGS = 50;
const MOST_CHARACTERS = 2000;
const LOOPBACK = ['localhost', '127.0.0.1'];
// Vite reloads the page itself when it has found a new dependency.
const NO_FAULT = /504 \(Outdated Optimize Dep\)/;
const OF_HOT_RELOAD = /^\[vite\]|WebSocket closed without opened/;

interface Value {
  value?: unknown;
  description?: string;
}
type Request = { requestId: string; type?: string; request: { url: string } };
type Thrown = { exceptionDetails: { exceptionId: number; text: string; exception?: Value } };
type Logged = {
  entry: { level: string; source: string; text: string; url?: string; networkRequestId?: string };
};

const textOf = ({ value, description }: Value): string => description ?? String(value);

/** Hears from the browser, not from the page's scripts, what goes wrong and what is still loading. */
export class PageFindings {
  readonly loading = new Set<string>();
  requestCount = 0;
  /** Each with the exceptions that gave it. */
  private readonly errors = new Map<string, Set<number | undefined>>();
  private readonly scripts = new Set<string>();
  private readonly blocked = new Set<string>();
  private hasBlockedFetch = false;
  private hasBlockedSocket = false;

  constructor(
    devtools: Devtools,
    private readonly ports: number[],
  ) {
    devtools.on<Thrown>('Runtime.exceptionThrown', ({ exceptionDetails: { text, exception, exceptionId } }) =>
      this.addError(exception ? `Uncaught ${textOf(exception)}` : text, exceptionId),
    );
    // A rejection that gets its handler a moment later.
    devtools.on<{ exceptionId: number }>('Runtime.exceptionRevoked', ({ exceptionId }) => {
      for (const [text, causes] of this.errors)
        if (causes.delete(exceptionId) && causes.size === 0) this.errors.delete(text);
    });
    devtools.on<{ type: string; args: Value[] }>('Runtime.consoleAPICalled', ({ type, args }) => {
      if (type === 'error' || type === 'assert') this.addError(args.map(textOf).join(' '));
    });
    devtools.on<Logged>(
      'Log.entryAdded',
      ({ entry: { level, source, text, url = '', networkRequestId = '' } }) => {
        const socket = /^WebSocket connection to '(.*?)'/.exec(text)?.[1];
        const target = socket ?? /^Not allowed to load local resource: (.*)/.exec(text)?.[1];
        if (level !== 'error' || this.isBlocked(target ?? (source === 'network' ? url : ''))) return;
        // A page runs without an image, a font or an answer that it handles the lack of, but not without its script.
        if (source !== 'network') this.addError(text);
        else if (this.scripts.has(networkRequestId)) this.addError(`${text} ${url}`);
      },
    );
    devtools.on<{ type: string; message: string }>('Page.javascriptDialogOpening', ({ type, message }) => {
      this.addError(`The page opened a dialog (${type}): ${message}`);
      devtools.ask('Page.handleJavaScriptDialog', { accept: false }).catch(() => undefined);
    });
    devtools.on<{ url: string }>('Network.webSocketCreated', ({ url }) => {
      if (this.isBlocked(url)) this.hasBlockedSocket = true;
    });
    devtools.on<Request>('Network.requestWillBeSent', ({ requestId, type, request }) => {
      if (this.isBlocked(request.url)) this.hasBlockedFetch ||= type === 'Fetch';
      if (type === 'Script') this.scripts.add(requestId);
      // A page may poll or stream for ever.
      if (/^(EventSource|Media|Ping|Other)$/.test(type ?? '')) return;
      this.loading.add(requestId);
      this.requestCount += 1;
    });
    for (const event of ['Network.loadingFinished', 'Network.loadingFailed']) {
      devtools.on<Request>(event, ({ requestId }) => this.loading.delete(requestId));
    }
  }

  addError(text: string, exceptionId?: number): void {
    // The port differs from run to run.
    const steady = text
      .slice(0, MOST_CHARACTERS)
      .replace(/\b(?:http|ws)s?:\/\/(?:localhost|127\.0\.0\.1):\d+/g, '')
      .replace(/\?[tv]=[0-9a-f]+/g, '');
    if (this.errors.size < MOST_FINDINGS && !NO_FAULT.test(steady))
      this.errors.set(steady, (this.errors.get(steady) ?? new Set()).add(exceptionId));
  }

  summary(): { runtime_errors: string[]; blocked_requests: string[] } {
    // With a network, that fetch might have worked.
    const isOurDoing = (error: string): boolean =>
      (this.hasBlockedFetch && /TypeError: Failed to fetch(?! dynamically)/.test(error)) ||
      (this.hasBlockedSocket && OF_HOT_RELOAD.test(error));
    return {
      runtime_errors: [...this.errors.keys()].filter((error) => !isOurDoing(error)),
      blocked_requests: [...this.blocked].sort(),
    };
  }

  /** Notes the address if it is not the page's own server's. */
  private isBlocked(address: string): boolean {
    if (!/^(https?|wss?|file):/.test(address) || !URL.canParse(address)) return false;
    const { hostname, port } = new URL(address);
    if (LOOPBACK.includes(hostname) && this.ports.includes(Number(port))) return false;
    if (this.blocked.size < MOST_FINDINGS) this.blocked.add(address.slice(0, MOST_CHARACTERS));
    return true;
  }
}
