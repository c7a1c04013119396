import type { Devtools } from './devtools';

const MOST_FINDINGS = 50;
const MOST_CHARACTERS = 2000;
const LOOPBACK = ['localhost', '127.0.0.1'];
// The browser asks for an icon unbidden, and Vite reloads the page itself when it has found a new dependency.
const NO_FAULT = /status of 404\b.* \S*\/favicon\.\w+$|504 \(Outdated Optimize Dep\)/;

interface Value {
  value?: unknown;
  description?: string;
}
type Request = { requestId: string; type?: string; request: { url: string } };
type Thrown = { exceptionDetails: { text: string; exception?: Value } };
type Logged = { entry: { level: string; source: string; text: string; url?: string } };

const textOf = ({ value, description }: Value): string => description ?? String(value);

/** Hears from the browser, not from the page's scripts, what goes wrong and what is still loading. */
export class PageFindings {
  readonly loading = new Set<string>();
  requestCount = 0;
  private readonly errors = new Set<string>();
  private readonly blocked = new Set<string>();
  private hasBlockedFetch = false;

  constructor(
    devtools: Devtools,
    private readonly ports: number[],
  ) {
    devtools.on<Thrown>('Runtime.exceptionThrown', ({ exceptionDetails: { text, exception } }) =>
      this.addError(exception ? `Uncaught ${textOf(exception)}` : text),
    );
    devtools.on<{ type: string; args: Value[] }>('Runtime.consoleAPICalled', ({ type, args }) => {
      if (type === 'error' || type === 'assert') this.addError(args.map(textOf).join(' '));
    });
    devtools.on<Logged>('Log.entryAdded', ({ entry: { level, source, text, url = '' } }) => {
      const socket = /^WebSocket connection to '(.*?)'/.exec(text)?.[1];
      const target = socket ?? /^Not allowed to load local resource: (.*)/.exec(text)?.[1];
      if (level !== 'error' || this.isBlocked(target ?? (source === 'network' ? url : ''))) return;
      this.addError(source === 'network' && !socket ? `${text} ${url}` : text);
    });
    devtools.on<{ type: string; message: string }>('Page.javascriptDialogOpening', ({ type, message }) => {
      this.addError(`The page opened a dialog (${type}): ${message}`);
      devtools.ask('Page.handleJavaScriptDialog', { accept: false }).catch(() => undefined);
    });
    devtools.on<{ url: string }>('Network.webSocketCreated', ({ url }) => this.isBlocked(url));
    devtools.on<Request>('Network.requestWillBeSent', ({ requestId, type, request }) => {
      if (this.isBlocked(request.url)) this.hasBlockedFetch ||= type === 'Fetch';
      // A page may poll or stream for ever.
      if (/^(EventSource|Media|Ping|Other)$/.test(type ?? '')) return;
      this.loading.add(requestId);
      this.requestCount += 1;
    });
    for (const event of ['Network.loadingFinished', 'Network.loadingFailed']) {
      devtools.on<Request>(event, ({ requestId }) => this.loading.delete(requestId));
    }
  }

  addError(text: string): void {
    // The port differs from run to run.
    const steady = text
      .slice(0, MOST_CHARACTERS)
      .replace(/\b(?:http|ws)s?:\/\/(?:localhost|127\.0\.0\.1):\d+/g, '')
      .replace(/\?[tv]=[0-9a-f]+/g, '');
    if (this.errors.size < MOST_FINDINGS && !NO_FAULT.test(steady)) this.errors.add(steady);
  }

  summary(): { runtime_errors: string[]; blocked_requests: string[] } {
    // With a network, that fetch might have worked.
    const isOurDoing = (error: string): boolean =>
      this.hasBlockedFetch && /TypeError: Failed to fetch(?! dynamically)/.test(error);
    return {
      runtime_errors: [...this.errors].filter((error) => !isOurDoing(error)),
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
