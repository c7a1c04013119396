import type { Agent } from '../engine/environment';
import { flawOf, UnusableProblem } from './unusable-problem';

/** Asks until the designer gives a whole problem, since half of one would be held against the solver. */
export async function designProblem(
  role: string,
  designer: Agent,
  inputs: Record<string, unknown>,
  { maxRetries }: { maxRetries: number },
): Promise<string> {
  for (let retries = 0; ; retries++) {
    const reply = await designer.call(inputs);
    const flaw = flawOf(reply) ?? (reply.response.trim() ? null : 'The reply held no problem.');
    if (!flaw) return reply.response;
    if (retries === maxRetries) {
      throw new UnusableProblem(`${role} gave no usable problem in ${retries + 1} tries. ${flaw}`);
    }
  }
}
