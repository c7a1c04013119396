import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import type {
  ProjectFile,
  ProjectLayout,
  ProjectManifest,
  PromptStep,
  Repair,
} from '../../../contracts/project/project';
import { cutText, fenceText } from '../../../contracts/quote-text';
import type { ChatMessage } from '../../providers/protocol';
import { listProjectFiles } from '../workspace/list-project-files';

const LOG_CHARACTERS = 40_000;

const REPLY_FORMAT = `# How to reply

Give each file that you create or change in a fenced block of its own, with its language and its path from the project's root after the opening fence:

\`\`\`js src/example.js
export const example = 1;
\`\`\`

- A block replaces the whole file, so write all of it: no diffs, and no parts left out. Files that you do not give stay as they are.
- If a file holds three backticks, fence it with four.
- The dependencies are fixed. You cannot change package.json, a lock file or the package manager's settings, and no command in your reply is run.
- The project is built and served with no network, so load nothing from other sites.`;

const FAILURES = {
  build: 'The build failed. Change the files so that it passes and the task is still done.',
  test: 'The tests failed. Change the files so that they pass and the task is still done.',
  accessibility:
    'axe-core found accessibility violations on the page. Change the files so that it finds none and the task is still done.',
};

export function writingPromptOf(manifest: ProjectManifest, { step }: PromptStep): string {
  return ((step ?? 1) > 1 && manifest.editing_system_prompt) || manifest.generation_system_prompt;
}

/** The opening of a conversation that generates a step's files, or repairs them. */
export async function buildMessages(
  manifest: ProjectManifest,
  step: PromptStep,
  files: ProjectFile[],
  repair?: Pick<Repair, 'of' | 'log'>,
): Promise<ChatMessage[]> {
  const instructions = repair ? manifest.repair_system_prompt : writingPromptOf(manifest, step);
  const context = await showContextFiles(manifest, step.context_globs, files);
  const generated = await showGeneratedFiles(files);
  const sections = [
    step.text.trim(),
    context && `# Files of the project\n\n${context}`,
    generated && `# Files that you have written so far\n\n${generated}`,
    repair &&
      `# What to repair\n\n${FAILURES[repair.of]} The output was:\n\n${fenceText(cutText(repair.log, LOG_CHARACTERS), 'text')}`,
  ];
  return [
    { role: 'system', content: `${instructions.trim()}\n\n${REPLY_FORMAT}`.trim() },
    { role: 'user', content: sections.filter(Boolean).join('\n\n') },
  ];
}

const SHOWN_BYTES = { context: 256 * 1024, generated: 512 * 1024 } as const;
const NAMES_LISTED = 50;

interface Candidate {
  path: string;
  bytes: number;
  read(): Promise<Buffer>;
}

/** The project's files that match `globs` and have no generated version, as blocks. Empty if there are none. */
async function showContextFiles(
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

function showGeneratedFiles(files: ProjectFile[]): Promise<string> {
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
