import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { PACKAGE_ROOT } from '../formats/folders';

const read = (path) => readFileSync(join(PACKAGE_ROOT, path), 'utf8');

test('no source files import each other in a circle, not even for a type', () => {
  const listed = execFileSync('git', ['ls-files', '*.ts', '*.tsx', ':!test', ':!examples'], {
    cwd: PACKAGE_ROOT,
  });
  const files = listed.toString().trim().split('\n');
  const importsOf = (file) =>
    ts
      .preProcessFile(read(file))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .flatMap(({ fileName }) => {
        const base = join(dirname(file), fileName.replace(/\.js$/, ''));
        return [`${base}.ts`, `${base}.tsx`].filter((path) => files.includes(path));
      });
  const visited = new Set();
  const circles = [];
  function visit(file, path) {
    if (path.includes(file)) circles.push(path.slice(path.indexOf(file)));
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  }
  for (const file of files) visit(file, []);

  expect(importsOf('cli/main.ts')).toContain('cli/commands/run.ts');
  expect(circles).toEqual([]);
});

test('the files that the contributing guide walks through exist', () => {
  const named = read('docs/contributing.md').match(
    /(?<=`)(cli|client|report|workflows|activities|statistics|store)\/[\w/-]+\.ts(?=`)/g,
  );
  expect(named.length).toBeGreaterThan(10);
  expect(named.filter((path) => !existsSync(join(PACKAGE_ROOT, path)))).toEqual([]);
});
