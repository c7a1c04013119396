import type { RoleCall, RoleReply } from '../../contracts/role-call';
import type { AgentSetup } from '../../contracts/run-setup';
import type { Agent } from './environment';
import { isPlainObject, toJson } from './to-json';

type Turn = Pick<
  RoleCall,
  'role' | 'role_ref' | 'turn' | 'inputs' | 'history' | 'extract' | 'form' | 'reminder'
>;

export function createAgent(
  role: string,
  setup: AgentSetup,
  send: (turn: Turn, label: string) => Promise<RoleReply>,
): Agent {
  // The workflow names the turns to send, so a repeated activity sends what it sent the first time.
  const answered: string[] = [];
  let count = 0;

  const call: Agent['call'] = async (given, { label, extract, form, reminder, fresh } = {}) => {
    const inputs = toJson(given, `${role}: inputs`);
    if (!isPlainObject(inputs)) throw new TypeError(`${role}: inputs must be an object of named values.`);
    if (extract !== undefined && extract !== 'solution' && extract !== 'tests') {
      throw new TypeError(`${role}: extract must be "solution" or "tests".`);
    }
    const number = ++count;
    const reply = await send(
      {
        role,
        role_ref: setup.ref,
        turn: `${role}#${number}`,
        inputs,
        history: fresh ? [] : [...answered],
        extract,
        form,
        reminder,
      },
      label ?? (number === 1 ? role : `${role}, call ${number}`),
    );
    answered.push(reply.key);
    return reply;
  };

  return {
    call,
    interact: async (inputs, options) => (await call(inputs, options)).response,
    code: async (inputs, options) => (await call(inputs, { extract: 'solution', ...options })).code ?? '',
    accepts: (names) =>
      setup.templates.some(
        (inputs) => inputs.length === names.length && inputs.every((input) => names.includes(input)),
      ),
  };
}
