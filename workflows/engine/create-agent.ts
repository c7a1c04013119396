import { patched } from '@temporalio/workflow';
import { isRecord } from '../../contracts/json';
import { isPattern } from '../../contracts/program';
import type { RoleCall, RoleReply } from '../../contracts/role-call';
import type { AgentSetup } from '../../contracts/run-setup';
import type { Agent } from './environment';
import { toJson } from './to-json';

type Turn = Pick<
  RoleCall,
  'role' | 'role_ref' | 'turn' | 'inputs' | 'history' | 'extract' | 'form' | 'reminder'
>;

export function createAgent(
  role: string,
  setup: AgentSetup,
  send: (turn: Turn, label: string) => Promise<RoleReply>,
): Omit<Agent, 'converse'> {
  // The workflow names the turns to send, so a repeated activity sends what it sent the first time.
  const answered: string[] = [];
  let count = 0;

  const call: Agent['call'] = async (given, { label, extract, form, reminder, fresh } = {}) => {
    const inputs = toJson(given, `${role}: inputs`);
    if (!isRecord(inputs)) throw new TypeError(`${role}: inputs must be an object of named values.`);
    if (extract !== undefined && extract !== 'solution' && extract !== 'tests') {
      throw new TypeError(`${role}: extract must be "solution" or "tests".`);
    }
    const fault = (extract && faultOfForm(form)) || faultOfReminder(reminder, inputs);
    if (fault && patched('check-call-options')) throw new TypeError(`${role}: ${fault}`);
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

const isText = (value: unknown): value is string => typeof value === 'string';

/** A form is first used once the reply is paid for, so it is checked here. */
function faultOfForm(form: unknown): string | null {
  if (!form || (isRecord(form) && isSolutionForm(form))) return null;
  return 'form must be { entry_point: "name" } for a Python function, or { program: run.language } for a program.';
}

function isSolutionForm({ program, entry_point, completes, ...others }: Record<string, unknown>): boolean {
  if (program !== undefined)
    return isRecord(program) && Array.isArray(program.fences) && isPattern(program.sign ?? '');
  if (entry_point == null) return Object.keys(others).length === 0;
  return isText(entry_point) && /^\p{ID_Continue}*$/u.test(entry_point) && isText(completes ?? '');
}

function faultOfReminder(reminder: Turn['reminder'], inputs: Turn['inputs']): string | null {
  if (!reminder) return null;
  if (isText(reminder.heading) && isText(reminder.text) && Object.hasOwn(inputs, reminder.inside))
    return null;
  return `reminder must be { heading, text, inside }, with inside naming one of the inputs (${Object.keys(inputs).join(', ')}).`;
}
