import type { ProjectFile, ProjectManifest, PromptStep, Repair } from '../../../contracts/project/project';
import type { ChatMessage } from '../../providers/protocol';
import { cutText, fenceText } from './quote-text';
import { showContextFiles, showGeneratedFiles } from './show-files';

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
