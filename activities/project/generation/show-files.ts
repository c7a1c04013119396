import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import type { ProjectFile, ProjectLayout } from '../../../contracts/project/project';
import { listProjectFiles } from '../workspace/list-project-files';
import { fenceText } from './quote-text';

export const SHOWN_BYTES = { context: 256 * 1024, generated: 512 * 1024 } as const;
const NAMES_LISTED = 50;

interface Candidate {
  path: string;
  bytes: number;
  read(): Promise<Buffer>;
}

/** The project's files that match `globs` and have no generated version, as blocks. Empty if there are none. */
export async function showContextFiles(
  layout: ProjectLayout,
  globs: string[],
  generated: ProjectFile[],
): Promise<string> {
  const patterns = globs.map((glob) => glob.replace(/^(!?)\.\//, '$1')).filter(Boolean);
  const wanted = patterns.filter((glob) => !glob.startsWith('!'));
  if (wanted.length === 0) return '';
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const picomatch = require('picomatch') as typeof import('picomatch');
  const ignore = patterns.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1));
  const matches = picomatch(wanted, { ignore });
  const replaced = new Set(generated.map(({ filePath }) => filePath));
  const candidates: Candidate[] = [];
  for (const [path, source] of await listProjectFiles(layout)) {
    if (!matches(path) || replaced.has(path)) continue;
    candidates.push({ path, bytes: (await stat(source)).size, read: () => readFile(source) });
  }
  return show(candidates, SHOWN_BYTES.context);
}

export function showGeneratedFiles(files: ProjectFile[]): Promise<string> {
  const candidates = files.map(({ filePath, code }) => ({
    path: filePath,
    bytes: Buffer.byteLength(code),
    read: async () => Buffer.from(code),
  }));
  return show(candidates, SHOWN_BYTES.generated);
}

/** The smallest files are taken first, so that a lock file or a data set cannot crowd out the source. */
async function show(candidates: Candidate[], maxBytes: number): Promise<string> {
  const blocks = new Map<string, string>();
  const leftOut: string[] = [];
  let room = maxBytes;
  for (const { path, bytes, read } of candidates.toSorted((a, b) => a.bytes - b.bytes)) {
    const content = bytes <= room ? await read() : null;
    if (content && isUtf8(content) && !content.includes(0)) {
      const name = path.includes(' ') ? `path="${path}"` : path;
      const block = fenceText(content.toString(), `${posix.extname(path).slice(1) || 'text'} ${name}`);
      blocks.set(path, block);
      room -= Buffer.byteLength(block);
    } else leftOut.push(`${path} (${content ? 'not text' : 'no room'})`);
  }
  const more = leftOut.length > NAMES_LISTED ? ` and ${leftOut.length - NAMES_LISTED} more` : '';
  const names = leftOut.slice(0, NAMES_LISTED).join(', ');
  const note = leftOut.length > 0 ? [`These files exist but are not shown: ${names}${more}.`] : [];
  return [...candidates.flatMap(({ path }) => blocks.get(path) ?? []), ...note].join('\n\n');
}
