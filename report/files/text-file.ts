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

  static async with<T>(path: string, work: (file: TextFile) => Promise<T>): Promise<T> {
    const file = new TextFile(await open(path, 'wx+'));
    try {
      const result = await work(file);
      await file.flush();
      return result;
    } finally {
      await file.handle.close();
    }
  }

  static withAll<T>([first, ...rest]: string[], work: (files: TextFile[]) => Promise<T>): Promise<T> {
    if (first === undefined) return work([]);
    return TextFile.with(first, (file) => TextFile.withAll(rest, (others) => work([file, ...others])));
  }

  async append(text: string): Promise<Span> {
    const span = { offset: this.bytes, bytes: Buffer.byteLength(text) };
    this.bytes += span.bytes;
    this.pending += text;
    if (this.pending.length >= BUFFER_CHARACTERS) await this.flush();
    return span;
  }

  async read({ offset, bytes }: Span): Promise<string> {
    await this.flush();
    const { buffer } = await this.handle.read(Buffer.alloc(bytes), 0, bytes, offset);
    return buffer.toString();
  }

  private async flush(): Promise<void> {
    const text = this.pending;
    this.pending = '';
    if (text) await this.handle.writeFile(text);
  }
}
