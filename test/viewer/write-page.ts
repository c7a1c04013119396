import { join } from 'node:path';
import { replaceReport } from '../../report/files/out-folder';
import { addStudyChunks } from '../../report/page/study-chunks';
import { writeHtml } from '../../report/page/write-html';

/** Writes a study's report.html alone, and gives its path. */
export async function writePage(folder: string, content) {
  await replaceReport(folder, ['page'], ({ page }) =>
    writeHtml(page, 'study', (addChunk) => addStudyChunks(content, addChunk)),
  );
  return join(folder, 'report.html');
}
