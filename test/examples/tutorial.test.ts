import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';

const page = readFileSync(join(PACKAGE_ROOT, 'docs/tutorial.md'), 'utf8');
const blocks = (label) =>
  [...page.matchAll(new RegExp(`\`\`\`${label}\\n([^]*?)\`\`\``, 'g'))].map(([, text]) => text);

test("the tutorial's commands lead to a comparison of two models", async () => {
  const provider = await startChallengeProvider();
  const user = workspace();
  const [plan] = blocks('yaml');
  let env = {};
  try {
    user.write('plan.yaml', plan);
    for (const line of blocks('sh').join('').trim().split('\n')) {
      const args = line.replace('npm start', 'npx prismflow demo').split(' ').slice(2);
      if (line.startsWith('export')) env = { OPENAI_API_KEY: 'key', OPENAI_BASE_URL: provider.url };
      else if (args[0] !== 'view')
        expect([line, await user.run(args, env)]).toMatchObject([line, { status: 0 }]);
      else {
        const view = user.start([...args, '--port', '0'], env);
        const url = await until(() => /http\S+/.exec(view.output.stdout)?.[0]);
        const { data } = await (await fetch(`${url}/data/page?id=two`)).json();
        expect(data.summary.comparisons).toMatchObject([{ all: { problems: 8 } }]);
      }
    }
    expect(existsSync(join(user.folder, 'reports/two/report.html'))).toBe(true);

    provider.script();
    user.write('plan.yaml', plan.replace('repeats: 2', 'repeats: 3'));
    await user.run(['study', 'plan.yaml', '--id', 'two'], env);
    expect(provider.callsTo('problem_solver')).toHaveLength(8);
  } finally {
    await user.close();
    await provider.close();
  }
}, 400_000);
