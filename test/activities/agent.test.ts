import { ACTION_FORMS, readActions } from '../../activities/agent/actions';
import { claimOf } from '../../activities/budget/claim';

const commandsIn = (content, flags = []) =>
  readActions(ACTION_FORMS.fenced, { content, flags }).map(({ command, refusal }) => command ?? { refusal });
const block = (command, label = 'bash') => `\`\`\`${label}\n${command}\n\`\`\``;
const README = "cat > README.md <<'EOF'\n```bash\nmake\n```\nEOF";

test.each([
  ['a block among prose', `I will look.\n\n${block('ls -a')}\nThen I will see.`, ['ls -a']],
  ['several blocks', `${block('ls', 'sh')}\n${block('pwd', 'Shell')}`, ['ls', 'pwd']],
  ['a fence after prose', `Run: ${block('ls')}`, ['ls']],
  ['Windows line ends', block('ls\npwd').replaceAll('\n', '\r\n'), ['ls\npwd']],
  [
    'a block in a list',
    `1. Look:\n   ${block('   ls\n   pwd\n  ').replace(/ +\n```$/, '   ```')}`,
    ['ls\npwd'],
  ],
  ['fences in a here-document', block(README), [README]],
  ['fences in a longer fence', '````bash\necho "\n```\n"\n````', ['echo "\n```\n"']],
  ['a shift that is no here-document', `${block('echo $((1 << n))')}\nDone.`, ['echo $((1 << n))']],
  ['a finished reply that lacks its last fence', '```bash\nls', ['ls']],
  ['a block in its reasoning', `<think>\n${block('rm -r .')}\n</think>\n${block('ls')}`, ['ls']],
  ['code in another language', `I changed:\n${block('x = 1', 'python')}\n${block('2 passed', '')}`, []],
  ['a mention of a fence', 'I have no ```bash``` block left to give.', []],
  ['an empty block', block(''), []],
  ['no content', null, []],
])('the fenced form reads %s', (_, content, expected) => {
  expect(commandsIn(content)).toEqual(expected);
});

test.each(['```bash\nrm -r build/', `\`\`\`bash\n${README.slice(0, -4)}`, 'Let me think about'])(
  'half a command is not run, and does not end the work: %j',
  (content) => {
    expect(commandsIn(content, ['cut_off'])).toEqual([{ refusal: expect.stringContaining('token limit') }]);
  },
);

test.each(['filtered', 'stopped'])('nor is half a command run if its reply was %s', (flag) => {
  expect(commandsIn(`${block('ls')}\n\`\`\`bash\nrm -r src`, [flag])).toEqual([
    'ls',
    { refusal: expect.stringContaining('provider stopped') },
  ]);
});

test('a reply that an unknown reason stopped ends the work only if it has text', () => {
  expect(commandsIn(null, ['stopped', 'empty'])).toEqual([{ refusal: expect.stringContaining('again') }]);
  expect(commandsIn('Done.', ['stopped'])).toEqual([]);
});

test('a tool call that the token limit cut is told so', () => {
  const half = {
    id: 'a',
    type: 'function' as const,
    function: { name: 'bash', arguments: '{"command": "l' },
  };
  expect(readActions(ACTION_FORMS.tools, { content: null, flags: ['cut_off'], tool_calls: [half] })).toEqual([
    { id: 'a', refusal: expect.stringContaining('token limit') },
  ]);
});

test('every tool call gets a command or a refusal', () => {
  const call = (name, text) => ({ id: name, type: 'function' as const, function: { name, arguments: text } });
  const good = call('bash', '{"command": "ls"}');
  const bad = [call('python', '{}'), call('bash', '{"command": "l'), call('bash', '{"command": ["ls"]}')];
  const actions = readActions(ACTION_FORMS.tools, {
    content: block('pwd'),
    flags: [],
    tool_calls: [...bad, ...Array(14).fill(good)],
  });
  expect(actions.map(({ command, refusal }) => command ?? refusal)).toEqual([
    expect.stringContaining('no such tool'),
    expect.stringContaining('not valid JSON'),
    expect.stringContaining('must be a string'),
    ...Array(13).fill('ls'),
    expect.stringContaining('may make 16'),
  ]);
});

test("a turn reserves the price of writing its whole prompt to Claude's cache", () => {
  const model = { model_provider: 'anthropic' as const, model_name: 'claude-haiku-4-5', model_params: {} };
  const terms = { budget: { cost: 5 }, prices: {}, dearest: null };
  expect(claimOf(model, { prompt_tokens: 100_000, completion_tokens: 0 }, terms).cost).toBeCloseTo(0.125, 6);
});
