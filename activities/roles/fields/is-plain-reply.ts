import type { RoleTemplate } from '../../../contracts/role';

/** Whether the template's only output is a textual `response`, for which the whole reply is taken. */
export function isPlainReply({ outputs }: RoleTemplate): boolean {
  return outputs.length === 1 && outputs[0]?.name === 'response' && outputs[0].type === 'str';
}
