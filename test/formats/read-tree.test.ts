import { chmodSync, cpSync, existsSync, readFileSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { digestOf } from '../../contracts/digest';
import { LIMITS } from '../../contracts/limits';
import { TreeReader } from '../../formats/repository/read-tree';
import { commitFiles, gitIn, writeFiles } from '../support/git-repository';
import { useScratchFiles } from '../support/scratch-files';

const scratch = useScratchFiles();
const folderOf = (files = {}) => writeFiles(scratch({}), files);
beforeAll(() => (process.env.XDG_CACHE_HOME = folderOf()));

function openReader(options = {}) {
  const [kept, puts] = [new Map(), [] as string[]];
  const put = async (bytes) => (kept.set(digestOf(bytes), bytes.toString()), digestOf(bytes));
  const reader = new TreeReader(
    {
      putJson: (value) => put(JSON.stringify(value)),
      putFile: (bytes) => (puts.push(`${bytes}`), put(bytes)),
    },
    options,
  );
  async function read(repository, commit?, answers?) {
    const stored = await reader.store({ repository, commit, answers });
    const entries = JSON.parse(kept.get(stored.tree_ref)).files;
    const texts = Object.entries<{ ref: string }>(entries).map(([path, each]) => [
      path,
      kept.get(each.ref) ?? each,
    ]);
    return { ...stored, entries, files: Object.fromEntries(texts) };
  }
  return { read, puts };
}
const read = (repository, commit?) => openReader().read(repository, commit);

test('a commit gives its tree exactly, by any of its names and from any kind of repository', async () => {
  const files = {
    '.gitattributes': 'tests export-ignore\n* eol=crlf\n',
    'tests/é a\n.py': 'one\n',
    empty: '',
  };
  const folder = folderOf();
  const hash = commitFiles(folder, files);
  gitIn(folder, 'tag', '--annotate', '--message=First', 'v1');
  gitIn(folder, 'branch', 'old');
  commitFiles(folder, { later: 'two' });
  const bare = folderOf();
  gitIn(bare, 'clone', '--bare', folder, '.');
  for (const [repository, commit] of [
    [folder, hash.slice(0, 7)],
    [folder, 'v1'],
    [bare, 'old'],
    [`file://${bare}`, hash],
  ]) {
    const found = await read(repository, commit);
    expect(found.files).toEqual(files);
    expect(found).toMatchObject({ source: { repository, commit: hash }, caveats: [] });
  }
  expect((await read(bare)).files.later).toBe('two');
  expect((await read(join(folder, 'tests'), 'v1')).files).toEqual({ 'é a\n.py': 'one\n' });
});

test('equal files have one reference, as a commit, a work tree or a moved plain folder', async () => {
  const folder = folderOf({ 'run.sh': 'echo', 'a/b.py': 'b', 'a.py': 'a' });
  chmodSync(join(folder, 'run.sh'), 0o700);
  symlinkSync('../elsewhere', join(folder, 'link'));
  const moved = folderOf();
  cpSync(folder, moved, { recursive: true, verbatimSymlinks: true });
  const found = await read(folder, commitFiles(folder));
  expect(found.entries).toMatchObject({
    'run.sh': { mode: 0o755 },
    'a.py': { mode: 0o644 },
    link: { kind: 'link', target: '../elsewhere' },
  });
  for (const other of [folder, moved]) expect((await read(other)).tree_ref).toBe(found.tree_ref);
});

test.each(['plain', 'work tree', 'ignored'])('a %s folder loses its keys and ignored files', async (kind) => {
  const outer = folderOf();
  if (kind !== 'plain') commitFiles(outer, { '.gitignore': kind === 'ignored' ? 'shop\n' : '' });
  const kept = { '.gitignore': '*.log\n', 'a.py': 'a', '.env.example': 'KEY=' };
  const local = ['.env', 'x/.env.local', 'apis.key', 'node_modules/a', '.prismflow/dump', 'a.log'];
  const folder = writeFiles(join(outer, 'shop'), {
    ...kept,
    ...Object.fromEntries(local.map((path) => [path, 'x'])),
  });
  expect((await read(folder)).files).toEqual(kept);
});

test('a work tree is read as it is, follows no link, and is neither changed nor run', async () => {
  const folder = folderOf();
  commitFiles(folder, { edited: 'old', deleted: 'x', 'linked/file': 'x', '.env': 'DEBUG=1' });
  const outside = folderOf({ file: 'private', hook: '#!/bin/sh\ntouch "$0.ran"\n' });
  chmodSync(join(outside, 'hook'), 0o755);
  gitIn(folder, 'config', 'core.fsmonitor', join(outside, 'hook'));
  for (const path of ['deleted', 'linked']) rmSync(join(folder, path), { recursive: true });
  symlinkSync(outside, join(folder, 'linked'));
  const index = readFileSync(join(folder, '.git/index'));
  const { files, caveats } = await read(writeFiles(folder, { edited: 'new', added: 'a' }));
  expect(files).toEqual({
    edited: 'new',
    added: 'a',
    '.env': 'DEBUG=1',
    linked: { kind: 'link', target: outside },
  });
  expect(caveats).toEqual(['tracked_keys']);
  expect(existsSync(join(outside, 'hook.ran'))).toBe(false);
  expect(readFileSync(join(folder, '.git/index'))).toEqual(index);
});

test('the problems file, the patches and reports are kept from the agent', async () => {
  const report = ['results.jsonl', 'summary.json', 'report.html', 'trajectories/1.json'];
  const folder = folderOf(Object.fromEntries(report.map((name) => [`out/${name}`, name])));
  const hash = commitFiles(folder, { 'a.py': 'a', 'tasks.jsonl': '{}', 'fix.diff': 'the fix' });
  for (const commit of [hash, null]) {
    const found = await openReader({ withheld: [join(folder, 'tasks.jsonl')] }).read(folder, commit, [
      'the fix',
    ]);
    expect([found.files, found.caveats]).toEqual([{ 'a.py': 'a' }, ['answers_withheld']]);
  }
});

test('a submodule is read where it is checked out, and warned of otherwise, as LFS pointers are', async () => {
  const [folder, library] = [folderOf(), folderOf()];
  commitFiles(library, { 'lib.py': 'lib' });
  commitFiles(folder, { big: 'version https://git-lfs.github.com/spec/v1\n' });
  gitIn(folder, 'submodule', 'add', library, 'vendor');
  const committed = await read(folder, commitFiles(folder));
  expect(committed).toMatchObject({
    files: { vendor: { kind: 'folder' } },
    caveats: ['lfs_pointers', 'submodules'],
  });
  const asItIs = await read(folder);
  expect(Object.keys(asItIs.files)).toEqual(['.gitmodules', 'big', 'vendor/lib.py']);
  expect(asItIs.caveats).toEqual(['lfs_pointers']);
});

test('a URL is fetched again only for a commit that the clone lacks, and a shared file is read once', async () => {
  const folder = folderOf();
  const first = commitFiles(folder, { same: 'same', twin: 'same', changing: '1' });
  const { read, puts } = openReader();
  const url = `file://${folder}`;
  expect(await read(url)).toMatchObject({ source: { commit: first }, caveats: ['cached_branch'] });
  const second = commitFiles(folder, { changing: '2' });
  expect((await read(url, second.slice(0, 8))).files.changing).toBe('2');
  rmSync(folder, { recursive: true });
  expect((await read(url, first)).files.changing).toBe('1');
  expect(puts.sort()).toEqual(['1', '2', 'same']);
});

test('each fault names its field and cause', async () => {
  const [folder, plain] = [folderOf(), folderOf({ large: '' })];
  const hash = commitFiles(folder, { a: 'a' });
  truncateSync(join(plain, 'large'), LIMITS.repositoryFileBytes + 1);
  writeFiles(folder, { 'new/b': 'b' });
  for (const [repository, commit, message] of [
    [join(plain, 'missing'), null, /^repository: .*there is no folder/],
    [plain, null, /^repository: .*large is larger than the limit of 100 MiB/],
    [plain, hash, /^commit: needs a git repository/],
    [folder, 'f'.repeat(40), /^commit: .* has no commit "f+"/],
    [folder, '--all', /^commit: .* has no commit "--all"/],
    [join(folder, 'new'), hash, /has no file in this folder/],
    [`file://${plain}`, null, /^repository: .*git says/],
    ['ext::true', null, /transport 'ext' not allowed/],
  ] as const)
    await expect(read(repository, commit)).rejects.toThrow(message);
  await expect(openReader({ isAnonymous: true }).read(`file://${folder}`)).rejects.toThrow('not allowed');
});
