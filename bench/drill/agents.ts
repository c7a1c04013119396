import { digestOf } from '../../contracts/digest';
import { childId } from '../../contracts/study/study';
import { MODELS, STUDY_ID, type Subject } from './subject';

/** The saboteur kills a worker that has this among its processes. */
export const MID_COMMAND = 'sleep 0.4';

/** Each does some of its work before the pause and some after, and none gives the same files if it is run twice. */
const COMMANDS = [
  `echo begun >> log.txt; mkdir -p /tmp/kept/empty; ${MID_COMMAND}; echo ended >> log.txt`,
  `mv old.txt moved.txt; echo x >> /tmp/kept/count; ${MID_COMMAND}; ln -s moved.txt link; chmod +x log.txt`,
  `git add -A; git commit -qm work; ${MID_COMMAND}; git rev-list --count HEAD >> log.txt; git status --short`,
  `echo $(($(cat value.txt) + 1)) > value.txt; ${MID_COMMAND}; echo x >> /tmp/kept/count`,
  `wc -l < /tmp/kept/count >> log.txt; ls -F /tmp/kept >> log.txt; ${MID_COMMAND}; rm -r /tmp/kept; cat log.txt`,
];
const REFERENCE = '--- a/value.txt\n+++ b/value.txt\n@@ -1 +1 @@\n-0\n+1\n';

/** Agents in a small repository. The second model stops too early on every third task. */
export const agents: Subject = {
  roles: ['agent_solver'],
  usualEvaluations: 40,
  faults: ['kill worker in a command', 'kill worker in a command'],

  writeProblems(user, count) {
    user.write('repository/value.txt', '0\n');
    user.write('repository/old.txt', 'To be moved.\n');
    const task = (_: unknown, number: number) =>
      JSON.stringify({ problem_statement: `topic-${number}`, repository: 'repository', patch: REFERENCE });
    user.write('tasks.jsonl', Array.from({ length: count }, task).join('\n'));
    return { problems: 'tasks.jsonl', test_command: 'grep -qx 1 value.txt' };
  },

  reply(_, { model, messages }) {
    const request = JSON.stringify([model, messages]);
    const callId = digestOf(request).slice(0, 16);
    const [problem, solver] = [Number(/topic-(\d+)/.exec(request)[1]), MODELS.indexOf(model)];
    const step = messages.filter(({ role }) => role === 'assistant').length;
    const command = solver === 1 && problem % 3 === 0 && step === 3 ? undefined : COMMANDS[step];
    const call = {
      id: callId,
      type: 'function',
      function: { name: 'bash', arguments: JSON.stringify({ command }) },
    };
    const reply = { runId: childId(STUDY_ID, problem, solver), callId, content: `Step ${callId}.` };
    return command ? { ...reply, tool_calls: [call] } : reply;
  },
};
