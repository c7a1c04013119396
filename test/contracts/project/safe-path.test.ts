import { posix } from 'node:path';
import fc from 'fast-check';
import { checkProjectPath } from '../../../contracts/project/safe-path';

test.each([
  ['./src//a.js', 'src/a.js'],
  ['.\\src\\a.js', 'src/a.js'],
  ['src/[id]/a b..js', 'src/[id]/a b..js'],
  ['data/package.json', 'data/package.json'],
  ['.gitignore', '.gitignore'],
])('%s is written as %s', (given, path) => expect(checkProjectPath(given)).toEqual({ path }));

test.each([
  [/absolute/, ['/a.js', '\\a.js', 'C:\\a.js', '~/a.js', './c:/a.js']],
  [/"\.\."/, ['../a.js', 'a/../b.js', 'a\\..\\..\\b.js']],
  [/control/, ['a\0.js', 'a\n.js', 'a\u001b.js', 'a\u202e.js']],
  [/no file/, ['', '.', 'src/']],
  [/bytes long/, ['é'.repeat(128), 'a/'.repeat(600) + 'a']],
  [/node_modules/, ['node_modules/a.js', 'a/Node_Modules/b.js']],
  [/\.git/, ['.GIT/config', '.git./config', '.g\u200cit/config']],
  [/fixed/, ['./Package.json', 'package.json/a', 'yarn.lock', '.npmrc', '.pnpmfile.cjs', '.yarn/a.js']],
])('refuses with %s', (reason, paths) => {
  for (const path of paths) expect(checkProjectPath(path)).toEqual({ reason: expect.stringMatching(reason) });
});

test('an accepted path is normal, and stays in the project', () => {
  const piece = fc.constantFrom('/', '\\', '.', '..', 'a', 'C:', '~', ' ', 'node_modules', 'package.json');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const checked = checkProjectPath(pieces.join(''));
      if ('reason' in checked) return;
      expect(posix.resolve('/project', checked.path)).toBe(`/project/${checked.path}`);
      expect(checked.path).not.toMatch(/^package\.json$|(^|\/)node_modules(\/|$)/);
      expect(checkProjectPath(checked.path)).toEqual(checked);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
