import { open, type FileHandle } from 'node:fs/promises';

const BUFFER_CHARACTERS = 256 * 1024;

/** Where a text lies in a file. */
export interface Span {
  offset: number;
  bytes: number;
}

/** A new file that is written a piece at a time, and can be read back. */
export class TextFile {
  private pending = '';
  private bytes = 0;

  private constructor(private readonly handle: FileHandle) {}

  static async create(path: string): Promise<TextFile> {
    return new TextFile(await open(path, 'wx+'));
  }

  async append(text: string): Promise<Span> {
    const span = { offset: this.bytes, bytes: Buffer.byteLength(text) };
    this.bytes += span.bytes;
    this.pending += text;
    if (this.pending.length >= BUFFER_CHARACTERS) await this.flush();
    return span;
  }

  appendJson(value: unknown): Promise<Span> {
    return this.append(`${JSON.stringify(value)}\n`);
  }

  async read({ offset, bytes }: Span): Promise<string> {
    await this.flush();
    const { buffer } = await this.handle.read(Buffer.alloc(bytes), 0, bytes, offset);
    return buffer.toString();
  }

  /** Returns once all that was appended is on disk. */
  async sync(): Promise<void> {
    await this.flush();
    await this.handle.sync();
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private async flush(): Promise<void> {
    const text = this.pending;
    this.pending = '';
    if (text) await this.handle.writeFile(text);
  }
}
