import { findRoleFiles, loadRole } from '../../activities/roles/load-role';
import { startScriptedProvider, type Answer, type ScriptedCall } from './scripted-provider';

export const fenced = (code: string) => `\`\`\`python\n${code}\n\`\`\``;

export const PROBLEM = 'Write `solution(n)`, which returns twice n.';
export const TESTS = `import unittest

class Double(unittest.TestCase):
    def test_zero(self):
        self.assertEqual(solution(0), 0)
    def test_four(self):
        self.assertEqual(solution(4), 8)`;
export const RIGHT = 'def solution(n):\n    return 2 * n';
export const WRONG = 'def solution(n):\n    return n * n';
export const GENERATOR = 'def generate(random, size):\n    return (random.randint(0, size),)';
const PROGRAM_GENERATOR = 'def generate(random, size):\n    return f"{random.randint(0, size)}\\n"';
const RIGHT_PROGRAM = 'print(2 * int(input()))';

const isForProgram = ({ prompt }: ScriptedCall) => prompt.includes('The solution is a whole program');

type Reply = Answer | ((call: ScriptedCall) => Answer | Promise<Answer>);
/** Each role's replies in order. The last one repeats. */
export type Script = Record<string, Reply | Reply[]>;

const PASS_AT_ONCE: Script = {
  challenge_designer: PROBLEM,
  challenge_designer_advanced: PROBLEM,
  test_generator: fenced(TESTS),
  reference_solver: fenced(RIGHT),
  stress_generator: (call) => fenced(isForProgram(call) ? PROGRAM_GENERATOR : GENERATOR),
  fast_reference: (call) => fenced(isForProgram(call) ? RIGHT_PROGRAM : RIGHT),
  test_validator: 'VERDICT: VALID',
  problem_solver: fenced(RIGHT),
  problem_fixer: fenced(RIGHT),
  test_error_analyzer: 'It squares n.',
};

const loadRoles = (env: NodeJS.ProcessEnv) =>
  Promise.all([...findRoleFiles(env).keys()].sort().map((name) => loadRole(name, env)));

/**
 * A provider that tells the shipped roles apart by their system prompts, and any other role by its model.
 * It also knows the roles in the folder `olderRoles`.
 */
export async function startChallengeProvider(olderRoles?: string) {
  const roles = await loadRoles({});
  if (olderRoles) roles.push(...(await loadRoles({ AGENT_CONFIGS_PATH: olderRoles })));
  // An agent's prompt has more added to it, and one role's may start with another's.
  roles.sort((a, b) => b.system_prompt.length - a.system_prompt.length);
  const roleOf = (call: ScriptedCall) =>
    roles.find((role) => call.system.trim().startsWith(role.system_prompt.trim()))?.role ?? call.model;
  let script = PASS_AT_ONCE;
  let counts: Record<string, number> = {};

  const provider = await startScriptedProvider((call) => {
    const role = roleOf(call);
    const replies = [script[role]].flat();
    counts[role] = (counts[role] ?? 0) + 1;
    const reply = replies[Math.min(counts[role], replies.length) - 1];
    return typeof reply === 'function' ? reply(call) : reply;
  });

  return {
    ...provider,
    callsTo: (role: string) => provider.calls.filter((call) => roleOf(call) === role),
    /** Forgets the calls so far. A role that `replies` leaves out does its part of a first-time pass. */
    script(replies: Script = {}) {
      script = { ...PASS_AT_ONCE, ...replies };
      counts = {};
      provider.calls.length = 0;
    },
  };
}

/** A reply that is held back until `open` is called. */
export function gate(answer: Answer) {
  let open;
  const opened = new Promise<Answer>((resolve) => (open = () => resolve(answer)));
  return { open, reply: () => opened };
}
