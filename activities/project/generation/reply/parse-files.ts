import { parseIfJson } from '../../../../contracts/json';
import { formatBytes } from '../../../../contracts/limits';
import type { Generation, ProjectFile, RefusedFile } from '../../../../contracts/project/project';
import { checkProjectPath } from '../../../../contracts/project/safe-path';
import { CLOSING, OPENING, withoutLastTokens } from '../../../roles/strip-reasoning';
import { extensionOf } from './name-block';
import { splitReply } from './split-reply';

export const FILE_LIMITS = { count: 200, fileBytes: 1024 * 1024, totalBytes: 4 * 1024 * 1024 } as const;
const SHOWN_PATH_CHARACTERS = 300;

/** The files that the replies of one conversation name. The last version of a path wins. */
export function parseFiles(...replies: (string | null)[]): Pick<Generation, 'files' | 'refused'> {
  const versions = new Map<string, string>();
  const reasons = new Map<string, string>();
  for (const reply of replies) {
    for (const file of namedFiles(afterReasoning(reply ?? ''))) {
      const checked = checkProjectPath(file.filePath);
      if ('reason' in checked) reasons.set(file.filePath, checked.reason);
      else if ('reason' in file) reasons.set(checked.path, file.reason);
      else {
        versions.set(checked.path, file.code);
        reasons.delete(checked.path);
      }
    }
  }
  const files: ProjectFile[] = [];
  let totalBytes = 0;
  for (const [filePath, code] of versions) {
    const bytes = Buffer.byteLength(code);
    if (bytes > FILE_LIMITS.fileBytes) {
      reasons.set(filePath, `the file is over ${formatBytes(FILE_LIMITS.fileBytes)}`);
    } else if (files.length === FILE_LIMITS.count || totalBytes + bytes > FILE_LIMITS.totalBytes) {
      const size = formatBytes(FILE_LIMITS.totalBytes);
      reasons.set(filePath, `a reply may write ${FILE_LIMITS.count} files, of ${size} in all`);
    } else {
      files.push({ filePath, code });
      totalBytes += bytes;
    }
  }
  const refused = [...reasons].slice(0, FILE_LIMITS.count);
  return { files, refused: refused.map(([path, reason]) => ({ filePath: shown(path), reason })) };
}

const shown = (path: string): string =>
  path.slice(0, SHOWN_PATH_CHARACTERS).replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, '\uFFFD');

function* namedFiles(reply: string): Generator<ProjectFile | RefusedFile> {
  for (const { path, language, text } of splitReply(reply)) {
    if (path === null || /^\s*\{\s*"outputFiles"\s*:\s*\[\s*\{/.test(text)) yield* readOutputFiles(text);
    else if (/^(diff|patch)$/.test(language) && !/^(diff|patch)$/.test(extensionOf(path))) {
      yield { filePath: path, reason: 'the block is a diff, not the whole file' };
    } else yield { filePath: path, code: text };
  }
}

/**
 * Some servers put the opening think tag in the prompt, so a reply's first tag may be a closing one. The rest
 * are left to `splitReply`: `stripReasoning` knows only Python's blocks, and would cut tags out of a web file.
 */
function afterReasoning(whole: string): string {
  const reply = withoutLastTokens(whole);
  const tag = CLOSING.exec(reply);
  if (!tag || OPENING.test(reply.slice(0, tag.index))) return reply;
  const rest = reply.slice(tag.index + tag[0].length);
  const startsLine = tag.index === 0 || reply[tag.index - 1] === '\n';
  return startsLine || tag[0].includes('final') || /^(\r?\n|```|\{)/.test(rest) ? rest : reply;
}

/** The entries of each `"outputFiles": [...]` in `text`. They are read one by one, so a cut-off list keeps its whole ones. */
function* readOutputFiles(text: string): Generator<ProjectFile | RefusedFile> {
  const lists = /"outputFiles"\s*:\s*\[/g;
  while (lists.exec(text)) {
    let [at, start, depth, inString] = [lists.lastIndex, 0, 0, false];
    for (; at < text.length && depth >= 0; at++) {
      const character = text[at];
      if (inString) {
        if (character === '\\') at++;
        inString = character !== '"';
      } else if (character === '"') inString = true;
      else if (character === '{' || character === '[') {
        if (depth++ === 0) start = at;
      } else if ((character === '}' || character === ']') && --depth === 0) {
        yield* readEntry(text.slice(start, at + 1));
      }
    }
    if (depth > 0) yield* readEntry(text.slice(start));
    lists.lastIndex = at;
  }
}

function readEntry(json: string): (ProjectFile | RefusedFile)[] {
  const named = /"filePath"\s*:\s*"([^"]{1,2000})"/.exec(json)?.[1];
  if (named === undefined) return [];
  const entry = parseIfJson(json);
  if (entry === json)
    return [{ filePath: named, reason: 'its entry in outputFiles is cut off, or is not valid JSON' }];
  const { filePath, code } = entry as Record<string, unknown>;
  if (typeof filePath === 'string' && typeof code === 'string') return [{ filePath, code }];
  return [{ filePath: named, reason: 'its entry in outputFiles has no text under "code"' }];
}
