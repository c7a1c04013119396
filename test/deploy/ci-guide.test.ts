// Follows docs/ci.md: its commands in a user's project, then its workflow's steps in a clean checkout.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../../formats/folders';
import { PROBLEM, startChallengeProvider, TESTS } from '../support/challenge-provider';
import { workspace } from '../support/cli';

const guide = readFileSync(join(PACKAGE_ROOT, 'docs/ci.md'), 'utf8');
const blocks = [...guide.matchAll(/^```\w+\n([^]*?)^```/gm)].map(([, text]) => text);
const blockWith = (text) => blocks.find((block) => block.includes(text));

let provider, user;
const at = (path) => join(user.folder, path);

async function shell(folder, script, env = {}) {
  const ended = await user.start([`cd ${folder}\n${script}`], env, ['bash', '-ec']).done;
  expect({ script, ...ended }).toMatchObject({ status: 0 });
}

beforeAll(async () => {
  provider = await startChallengeProvider();
  user = workspace({ OPENAI_BASE_URL: provider.url, npm_config_offline: 'true', npm_config_audit: 'false' });
  await shell('.', `tar -xzf $(npm pack ${PACKAGE_ROOT} --silent --ignore-scripts) && rm *.tgz`);
  // The clone is the real package, but finds its dependencies in the folder above, so that npm needs no registry.
  const { name, version, bin } = JSON.parse(readFileSync(at('package/package.json'), 'utf8'));
  user.write('package/package.json', JSON.stringify({ name, version, bin }));
  symlinkSync(join(PACKAGE_ROOT, 'node_modules'), at('node_modules'));
}, 300_000);
afterAll(() => Promise.all([user.close(), provider.close()]));

test('the gate passes on a runner that has only the repository', async () => {
  user.write('project/package.json', '{}');
  user.write('project/.gitignore', 'node_modules\n*.tgz\n');
  user.write('project/plan.yaml', blockWith('problems:'));
  user.write('project/problems.jsonl', JSON.stringify({ problem_statement: PROBLEM, test_cases: TESTS }));
  await shell(
    'project',
    `git init
    ${blockWith('npm install').replace('/path/to/prismflow', at('package'))}
    git add .
    git -c user.name=user -c user.email=user@example.invalid commit -m gate`,
  );
  await shell('.', 'git clone project checkout && rm -rf project package');

  const { steps } = parse(blockWith('jobs:')).jobs.evaluate;
  for (const { run, env = {} } of steps.filter((step) => step.run)) {
    const secrets = Object.fromEntries(Object.keys(env).map((name) => [name, 'a-secret']));
    await shell('checkout', run, { ...secrets, npm_config_cache: at('empty-cache') });
  }
  expect(provider.calls.map(({ headers }) => headers.authorization)).toEqual(['Bearer a-secret']);
  expect(existsSync(at(`checkout/${steps.at(-1).with.path}/report.html`))).toBe(true);
}, 300_000);
