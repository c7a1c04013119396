import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ProjectFile } from '../../contracts/project/project';
import { Code } from '../shared/code';
import { Diff } from '../shared/diff';
import { clip } from '../shared/format';
import { Badge, Fold, Part } from '../shared/parts';
import { useFirst } from '../shared/use-first';
import { languageOf } from './language-of';

function Versions({ file, earlier }: { file: ProjectFile; earlier: string | undefined }): VNode {
  const [isWhole, setWhole] = useState(false);
  const language = languageOf(file.filePath);
  const whole = <Code text={file.code} language={language} />;
  if (earlier === undefined || earlier === file.code) return whole;
  return (
    <>
      <div class="switch" role="group" aria-label="View">
        <button aria-pressed={!isWhole} onClick={() => setWhole(false)}>
          Changes
        </button>
        <button aria-pressed={isWhole} onClick={() => setWhole(true)}>
          Whole file
        </button>
      </div>
      {isWhole ? whole : <Diff before={earlier} after={file.code} language={language} />}
    </>
  );
}

interface FilesProps {
  files: ProjectFile[];
  /** The generated files to compare with, if there are any. */
  before: ProjectFile[] | null;
}

export function FileList({ files, before, isOpen }: FilesProps & { isOpen?: boolean }): VNode {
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
            <Versions file={file} earlier={earlier} />
          </Fold>
        );
      })}
      {more}
    </div>
  );
}

export function Files({ files, before }: FilesProps): VNode {
  return (
    <Part title={before ? 'Generated files, against the step before' : 'Generated files'}>
      <FileList files={files} before={before} />
    </Part>
  );
}
