import { setTimeout as sleep } from 'node:timers/promises';
import { fenced, startChallengeProvider } from '../../test/support/challenge-provider';

const numberIn = (prompt: string): string => /adds (\d+)/.exec(prompt)?.[1] ?? '0';

export const problemText = (n: number | string): string =>
  `# Add ${n}\nWrite \`solution(x)\`, which adds ${n} to x.\n${'The input is one whole number. '.repeat(30)}`;

/** Eight tests. Each problem has a suite of its own, so no cache of suites helps. */
export function suiteText(n: number | string): string {
  const tests = Array.from(
    { length: 8 },
    (_, x) => `    def test_${x}(self):\n        self.assertEqual(solution(${x}), ${x} + ${n})`,
  );
  return `import unittest\n\nclass Add(unittest.TestCase):\n${tests.join('\n')}\n`;
}

export const solutionText = (n: number | string): string => `def solution(x):\n    return x + ${n}\n`;

/** A provider whose every challenge is new and passes at the first attempt, after `delayMs` a call. */
export async function startBenchProvider() {
  const provider = await startChallengeProvider();
  const state = { delayMs: 0, problems: 0, calls: 0, waiting: 0 };
  const answer = (reply: (prompt: string) => string) => async (call: { prompt: string }) => {
    // The record of calls would otherwise grow with the benchmark.
    provider.calls.length = 0;
    state.calls++;
    state.waiting++;
    if (state.delayMs > 0) await sleep(state.delayMs, undefined, { ref: false });
    state.waiting--;
    return reply(call.prompt);
  };
  provider.script({
    challenge_designer: answer(() => problemText(++state.problems)),
    test_generator: answer((prompt) => fenced(suiteText(numberIn(prompt)))),
    reference_solver: answer((prompt) => fenced(solutionText(numberIn(prompt)))),
    problem_solver: answer((prompt) => fenced(solutionText(numberIn(prompt)))),
  });
  return { url: provider.url, state, close: provider.close };
}
