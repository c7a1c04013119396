import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LIMITS } from '../../../contracts/limits';
import { useWorkspaces } from '../../support/workspaces';

const workspaces = useWorkspaces();
const LATIN = Buffer.from('caf\xe9\nline\n', 'latin1');
const FILES = {
  'a.py': 'x = 1\n',
  'crlf.txt': 'one\r\ntwo\r\n',
  'latin.txt': LATIN,
  'old/gone.txt': 'gone\n',
  'run.sh': 'true\n',
  'kept.log': 'tracked although ignored\n',
  '.gitignore': '*.log\n',
  '.gitattributes': '* text=auto eol=lf\n*.py -diff\n',
  link: { kind: 'link', target: 'a.py' },
  empty: { kind: 'folder', mode: 0o755 },
};
/** Every name, kind, executable bit and content that git can hold. */
const FINGERPRINT = `find . -name .git -prune -o ! -type d -print0 | sort -z | while IFS= read -rd '' name; do
  printf '%q ' "$name"; if [ -L "$name" ]; then readlink "$name"; else [ -x "$name" ] && printf 'x '; md5sum < "$name"; fi
done`;
const namesIn = ({ patch }) => [...patch.matchAll(/^diff --git a\/(\S+)/gm)].map(([, name]) => name);

test('the base is one clean commit, the same in every session', async () => {
  const base = await workspaces.baseOf(FILES);
  const look = `git status --short; git log --all --reflog --format='%an %at %s'; git ls-files | wc -l; git rev-parse HEAD
    git fsck --unreachable; find . "$TMPDIR" -printf '%P %m %T@\\n' | sort`;
  const [first, second] = [
    await workspaces.fresh(base, (shell) => shell.run(look, { seconds: 60 })),
    await workspaces.fresh(base, (shell) => shell.run(look, { seconds: 60 })),
  ].map(({ output }) => output.replace(/^\.git 755 .*/m, ''));
  expect(first).toMatch(/^Developer 1577836800 Initial commit\n9\n[\da-f]{40}\n /);
  expect(first).toContain('\na.py 644 1577836800.0');
  expect(first).toContain('\nempty 755 1577836800.0');
  expect(second).toBe(first);
});

test('an empty tree is a base too', async () => {
  const run = workspaces.runOn(await workspaces.baseOf({}));
  await run.bash('echo new > a');
  expect(namesIn(await run.diff())).toEqual(['a']);
});

test('the patch turns the base into the workspace, byte for byte', async () => {
  const base = await workspaces.baseOf(FILES);
  const run = workspaces.runOn(base);
  await run.bash(String.raw`
    touch -r a.py "$TMPDIR/time"; echo 'x = 2' > a.py; touch -r "$TMPDIR/time" a.py
    printf 'three\r\n' >> crlf.txt; printf '\xff\n' >> latin.txt; echo more >> kept.log
    rm -r old link; ln -sf a.py .gitattributes; echo file > old; mkdir link; printf 'no end' > link/inner; chmod +x run.sh
    head -c 3000 /dev/urandom > noise; touch nothing; ln noise twin; ln -s /etc/passwd out
    { seq 5000; printf '\0'; } > late-nul; printf '\xef\xbb\xbfmarked\n' > marked
    for name in $'new\nline' __proto__ 'é "q"' ./-n; do echo 'diff --git a/x b/x' > "$name"; done
    git init -q nested; echo inner > nested/file; (cd nested; git add .; git commit -qm inner)`);
  const expected = await run.output(FINGERPRINT);
  const { patch } = await run.diff();
  expect(patch).toContain('-x = 1\n+x = 2\n');
  expect(patch).toContain(' two\r\n+three\r\n');
  const applied = await workspaces.fresh(base, (shell) =>
    shell.run(`git apply --whitespace=nowarn && ${FINGERPRINT}`, {
      seconds: 60,
      stdin: JSON.parse(JSON.stringify(patch)),
    }),
  );
  expect(applied.output).toBe(expected);
});

test("the agent's commits, settings and hooks have no say, and ignored files are left out", async () => {
  const run = workspaces.runOn(await workspaces.baseOf(FILES));
  expect(await run.diff()).toEqual({ patch: '', left_out: [] });
  await run.bash(`echo 'x = 2' > a.py; git commit -qam fix; echo new > b.py; echo b.py >> .git/info/exclude
    git config diff.external false; git config --global diff.noprefix true; git config core.fsmonitor false
    mkdir __pycache__ .GIT; touch __pycache__/a.pyc debug.log .GIT/x git~1; echo closed > c.py; chmod 000 c.py`);
  const diff = await run.diff();
  expect(namesIn(diff)).toEqual(['a.py', 'b.py', 'c.py']);
  await run.bash('rm -rf .git');
  expect(await run.diff()).toEqual(diff);
});

test('what setup made is there, is clean to git, and is no part of the patch', async () => {
  const [before, cache] = [process.env.XDG_CACHE_HOME, mkdtempSync(join(tmpdir(), 'prismflow-test-'))];
  chmodSync(cache, 0o755);
  process.env.XDG_CACHE_HOME = cache;
  try {
    const setup = String.raw`git log --format=%s > 'old/[made] '; mkdir deps; echo 1 | tee deps/lib $'odd\n\xff'
      echo 'y = 1' >> a.py; rm run.sh`;
    const run = workspaces.runOn(await workspaces.baseOf(FILES, setup));
    expect(await run.output('git status --short; cat old/?made*')).toBe('Initial commit\n');
    await run.bash(
      `echo 2 | tee deps/lib deps/new old/?made*; echo '!deps' >> .gitignore; echo 'z = 1' >> a.py`,
    );
    await run.move();
    expect(await run.output('cat deps/*')).toBe('2\n2\n');
    const diff = await run.diff();
    expect(namesIn(diff)).toEqual(['.gitignore', 'a.py']);
    expect(diff.patch).toContain(' y = 1\n+z = 1\n');
  } finally {
    if (before) process.env.XDG_CACHE_HOME = before;
    else delete process.env.XDG_CACHE_HOME;
    rmSync(cache, { recursive: true });
  }
});

describe('a patch keeps the fix and still applies', () => {
  const numbers = Array.from({ length: 400_000 }, (_, at) => `${at}\n`).join('');

  test.each([
    ['a large file', 'seq 700000 > new/numbers', ['new/numbers']],
    ['a large file that compresses well', 'truncate -s 20M zeros', ['zeros']],
    ['a file that is rewritten at the same size', 'tr 0-9 a-j < data > x; mv x data', ['data']],
    ['a folder in the place of a large file', 'rm data; mkdir data; seq 350000 > data/x', ['data']],
    ['names that are not UTF-8', String.raw`touch $'\xff'; ln -s $'\xff' odd`, ['\uFFFD', 'odd']],
    [
      'a folder of files that are each smaller than the fix',
      'mkdir -p env/lib; seq 700000 | split -b 20000 - env/lib/',
      expect.arrayContaining([expect.stringMatching(/^env\/lib\//)]),
    ],
  ])('beside %s', async (_, command, left_out) => {
    const base = await workspaces.baseOf({ 'a.py': 'x = 1\n', data: numbers });
    const run = workspaces.runOn(base);
    await run.bash(`seq 9000 >> a.py; mkdir new; echo fix > new/b.py; ${command}`);
    const diff = await run.diff();
    expect(diff.left_out).toEqual(left_out);
    expect(Buffer.byteLength(diff.patch)).toBeLessThanOrEqual(LIMITS.patchBytes);
    const applied = await workspaces.fresh(base, (shell) =>
      shell.run('git apply && tail -qn 1 a.py new/b.py', { seconds: 60, stdin: diff.patch }),
    );
    expect(applied.output).toBe('9000\nfix\n');
  });
});
