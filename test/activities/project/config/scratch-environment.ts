import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { useScratchFiles } from '../../../support/scratch-files';

export const PROPERTIES = `displayName: 'My App (v2)', clientSideFramework: 'vue', ratings: [],
  generationSystemPrompt: './system.md', executablePrompts: ['./prompts/**/*.md']`;

export const configWith = (properties = '', heading = '') =>
  `import { getBuiltInRatings, MultiStepPrompt, RatingKind, RatingState, RatingCategory, PerFileRatingContentType } from 'prismflow';
${heading}
const rating = (id, rate, more) => ({ id, name: id, description: '', kind: RatingKind.PER_BUILD,
  category: RatingCategory.LOW_IMPACT, scoreReduction: '50%', rate, ...more });
export default { ${PROPERTIES}, ${properties} };`;

/** Each call of the result writes an environment, far from any prismflow, and returns its config's path. */
export function useScratchEnvironment() {
  const scratch = useScratchFiles();
  return (files: Record<string, string | Buffer> = {}, config = 'config.js') => {
    const folder = scratch({});
    const all = {
      [config]: configWith(),
      'system.md': 'Write well.',
      'prompts/todo.md': 'A list.',
      ...files,
    };
    for (const [name, content] of Object.entries(all)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return join(folder, config);
  };
}
