import { cutText } from '../../contracts/quote-text';
import type { ReplyFlag } from '../../contracts/role-call';
import type { Agent } from '../engine/environment';

/**
 * Adds `extra` to a role's inputs. A user's role file may have no template with that input, and then the text is
 * appended to the input named by `inside`.
 */
export function withExtraContext(
  agent: Agent,
  inputs: Record<string, unknown>,
  extra: { name: string; value: string | string[]; heading: string; inside: string },
): Record<string, unknown> {
  if (agent.accepts([...Object.keys(inputs), extra.name])) return { ...inputs, [extra.name]: extra.value };
  const text = [extra.value].flat().join('\n\n---\n\n');
  return { ...inputs, [extra.inside]: `${String(inputs[extra.inside])}\n\n${extra.heading}\n${text}` };
}

/** Adds what was wrong with the role's last reply, if anything was. */
export function withFeedback(
  agent: Agent,
  inputs: Record<string, unknown>,
  value: string | null,
  heading: string,
  inside = 'problem_statement',
): Record<string, unknown> {
  if (value === null) return inputs;
  return withExtraContext(agent, inputs, { name: 'error_feedback', value, heading, inside });
}

/** A benchmark's suite can be longer than any model's context. */
const MOST_TEST_CHARACTERS = 60_000;
const LONG_LINE_CHARACTERS = 4000;

/** A suite for a prompt. If it is too long, its long lines, which hold data, are shortened first, and then the whole. */
export function showTests(tests: string): string {
  if (tests.length <= MOST_TEST_CHARACTERS) return tests;
  const lines = tests.split('\n').map((line) => cutText(line, LONG_LINE_CHARACTERS));
  return cutText(lines.join('\n'), MOST_TEST_CHARACTERS);
}

const FLAG_MEANINGS: Record<ReplyFlag, string> = {
  cut_off: 'The reply was cut off at the token limit.',
  empty: 'The reply was empty.',
  stopped: 'The reply was stopped before its end.',
  filtered: "The provider's content filter stopped the reply.",
};

/** What is wrong with a reply, as a sentence; null if it is whole. */
export function flawOf({ flags }: { flags: ReplyFlag[] }): string | null {
  return flags[0] ? FLAG_MEANINGS[flags[0]] : null;
}
