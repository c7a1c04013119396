import { createParser } from 'eventsource-parser';
import { parseIfJson } from '../../contracts/json';
import { formatBytes, LIMITS } from '../../contracts/limits';
import { fields, textOf, type Fields } from './protocol';
import { ProviderFault } from './provider-fault';

/** A stream wraps each token in a few hundred bytes. */
const STREAM_BYTES = 16 * LIMITS.replyBytes;
const LAST_EVENT = /^(message_stop|response\.(completed|incomplete|failed))$/;

export const TOO_LARGE = `sent more than the ${formatBytes(LIMITS.replyBytes)} that a reply may have`;

/** Takes a body piece by piece. Servers ignore `stream` both ways, so the text says which it is. */
export class BodyReader {
  wasStreamed = false;
  /** Whether a stream has sent its last event. */
  isFinished = false;
  /** The body, if it is no stream. */
  text = '';
  /** The first event that is an error, or that cannot be read. */
  error: unknown;
  private isPlain = false;
  private isInComment = false;
  private bytes = 0;
  private readonly decoder = new TextDecoder();
  private readonly parser = createParser({
    maxBufferSize: LIMITS.replyBytes,
    onEvent: ({ data, event }) => this.take(data, event),
    onError: ({ type, field, value = '' }) => {
      // Some builds of llama.cpp send an error in a field of its own.
      if (field === 'error') this.take(value, field);
      if (type === 'max-buffer-size-exceeded') throw new ProviderFault('bad_reply', TOO_LARGE);
    },
  });

  constructor(private readonly onEvent: (event: Fields) => void) {}

  add(chunk: Uint8Array): void {
    this.bytes += chunk.length;
    if (this.bytes > (this.wasStreamed ? STREAM_BYTES : LIMITS.replyBytes))
      throw new ProviderFault('bad_reply', TOO_LARGE);
    const piece = this.decoder.decode(chunk, { stream: true });
    if (this.wasStreamed) return this.parser.feed(piece);
    this.text += this.text === '' ? this.skipPadding(piece) : piece;
    if (this.isPlain) return;
    this.wasStreamed = /^(data|event|error|id|retry):/.test(this.text);
    this.isPlain = !this.wasStreamed && this.text.length > 'retry'.length;
    if (this.wasStreamed) this.parser.feed(this.text);
  }

  /** Some servers leave out the blank line after their last event. */
  end(): void {
    if (this.wasStreamed) this.parser.feed('\n\n');
    // And one adds this to plain JSON.
    else this.text = this.text.trimEnd().replace(/data: ?\[DONE\]$/, '');
  }

  /** Blank lines and comments keep a connection open, before either kind of body. */
  private skipPadding(piece: string): string {
    let rest = piece;
    for (;;) {
      if (this.isInComment) {
        const end = rest.search(/[\r\n]/);
        if (end < 0) return '';
        rest = rest.slice(end);
      }
      rest = rest.trimStart();
      this.isInComment = rest.startsWith(':');
      if (!this.isInComment) return rest;
    }
  }

  private take(data: string, name: string | undefined): void {
    if (this.error !== undefined || data.trim() === '') return;
    if (data.trim() === '[DONE]') return void (this.isFinished = true);
    const parsed = parseIfJson(data);
    const event = fields(Array.isArray(parsed) ? parsed[0] : parsed);
    if (typeof parsed === 'object') this.onEvent(event);
    else if (name === 'ping') return;
    const isError = event.error || event.type === 'error' || name === 'error';
    if (isError) this.error = parsed;
    else if (typeof parsed !== 'object') this.error = 'The stream holds an event that is not JSON.';
    this.isFinished ||= this.error !== undefined || LAST_EVENT.test(textOf(event.type));
  }
}
