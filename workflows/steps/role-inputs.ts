import type { ReplyFlag } from '../../contracts/role-call';
import type { Agent } from '../engine/environment';

/**
 * The inputs for a role, with something more to tell it. People bring their own role files, so it is an input
 * of its own only if the role has a template for that; otherwise it goes inside the input named by `inside`.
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

const FLAG_MEANINGS: Record<ReplyFlag, string> = {
  cut_off: 'The reply was cut off at the token limit.',
  empty: 'The reply was empty.',
  filtered: "The provider's content filter stopped the reply.",
};

/** What is wrong with a reply, as a sentence; null if it is whole. */
export function flawOf({ flags }: { flags: ReplyFlag[] }): string | null {
  return flags[0] ? FLAG_MEANINGS[flags[0]] : null;
}
