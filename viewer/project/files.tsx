import type { VNode } from 'preact';
import highlighter from 'highlight.js/lib/core';
import css from 'highlight.js/lib/languages/css';
import typescript from 'highlight.js/lib/languages/typescript';
import xml from 'highlight.js/lib/languages/xml';
import type { ProjectFile } from '../../contracts/project/project';
import { Versions } from '../shared/diff';
import { clip } from '../shared/format';
import { Badge, Fold } from '../shared/parts';
import { useFirst } from '../shared/use-first';

for (const [name, grammar] of Object.entries({ css, typescript, xml }))
  highlighter.registerLanguage(name, grammar);

const LANGUAGES: [RegExp, string][] = [
  [/\.[cm]?jsx?$/i, 'javascript'],
  [/\.[cm]?tsx?$/i, 'typescript'],
  [/\.(s?css|less)$/i, 'css'],
  [/\.(html?|svg|xml|vue|svelte)$/i, 'xml'],
  [/\.json$/i, 'json'],
];

const languageOf = (path: string): string | undefined => LANGUAGES.find(([ending]) => ending.test(path))?.[1];

interface FilesProps {
  files: ProjectFile[];
  /** The generated files to compare with, if there are any. */
  before: ProjectFile[] | null;
  isOpen?: boolean;
}

export function FileList({ files, before, isOpen }: FilesProps): VNode {
  const [first, more] = useFirst(files, 30, 'files');
  const codeBefore = new Map(before?.map(({ filePath, code }) => [filePath, code]));
  if (files.length === 0) return <p class="note">No file was written.</p>;
  return (
    <div>
      {first.map((file) => {
        const earlier = codeBefore.get(file.filePath);
        const state = earlier === undefined ? 'new' : earlier === file.code ? 'unchanged' : 'changed';
        const tone = ({ new: 'good', changed: 'warn', unchanged: 'plain' } as const)[state];
        return (
          <Fold
            isOpen={isOpen && state === 'changed'}
            label={
              <>
                <code>{clip(file.filePath, 300)}</code> {before && <Badge tone={tone}>{state}</Badge>}
              </>
            }
          >
            <Versions
              before={state === 'changed' ? earlier : undefined}
              after={file.code}
              language={languageOf(file.filePath)}
              labels={['View', 'Changes', 'Whole file']}
            />
          </Fold>
        );
      })}
      {more}
    </div>
  );
}
