import type { workspace } from './cli';

/** A model-written task. Its tests are a shell script, so that it needs no packages. */
export function writeTask(user: ReturnType<typeof workspace>) {
  user.write('greeter/greet.sh', 'echo "Helo, $1"\n');
  user.write('greeter/tests/run.sh', 'for each in tests/test_*.sh; do sh "$each" || exit 1; done\n');
  user.write('greeter/tests/test_runs.sh', 'sh greet.sh > /dev/null\n');
  return {
    problem_statement: 'The greeting is misspelt.\n\nIt should start with `Hello`.',
    repository: `${user.folder}/greeter`,
    patch: '--- a/greet.sh\n+++ b/greet.sh\n@@ -1 +1 @@\n-echo "Helo, $1"\n+echo "Hello, $1"\n',
    test_patch:
      '--- /dev/null\n+++ b/tests/test_hidden.sh\n@@ -0,0 +1 @@\n+test "$(sh greet.sh Ada)" = "Hello, Ada"\n',
    test_command: 'sh tests/run.sh',
  };
}

export const FIX = 'sed -i s/Helo/Hello/ greet.sh';

/** A reply that calls the tool `bash` with each command. */
export const bash = (...commands: string[]) => ({
  tool_calls: commands.map((command, index) => ({
    id: `call_${index}`,
    type: 'function',
    function: { name: 'bash', arguments: JSON.stringify({ command }) },
  })),
});
