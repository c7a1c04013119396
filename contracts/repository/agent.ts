import type { Attempt } from '../result';
import type { CallSummary } from '../role-call';
import type { ShellResult } from './workspace';

/** A plan's or a request's `agent`. */
export interface AgentSettings {
  /** Model turns. */
  max_steps: number;
  /** In US dollars. The turn that passes it is the last. Null is no limit. */
  max_cost: number | null;
  command_seconds: number;
  /** `fenced` is for a model without tool calls. */
  actions: 'tools' | 'fenced';
}

/** The limits are those of mini-swe-agent on SWE-bench. */
export const DEFAULT_AGENT_SETTINGS: AgentSettings = {
  max_steps: 250,
  max_cost: 3,
  command_seconds: 60,
  actions: 'tools',
};

export type StoppedBy = 'done' | 'max_steps' | 'max_cost' | 'context' | 'timeout';

/** The one attempt at a repository task. Its `solution_code` and `test_cases` are empty. */
export interface AgentAttempt extends Attempt {
  /** The agent's changes, as `git diff` gives them. */
  patch: string;
  /** How many turns the model took. */
  steps: number;
  stopped_by: StoppedBy;
  /** The key of the last turn's call, from which the store gives all the steps. Null if there was none. */
  last_call: string | null;
}

export const isAgentAttempt = (attempt: object): attempt is AgentAttempt => 'stopped_by' in attempt;

/** One thing that a reply asked for, and what came of it. */
export interface AgentAction {
  /** The tool call's id, or the block's number in the fenced form. */
  id: string;
  /** Null if the call was malformed. */
  command: string | null;
  /** What the model was told. Null while the command runs. */
  observation: string | null;
  /** Absent if it has not ended, or was not run. */
  result?: Omit<ShellResult, 'output'>;
}

/** One model turn with its commands, as reports show it. */
export interface AgentStep extends Pick<CallSummary, 'key' | 'model' | 'usage' | 'flags' | 'answered_at'> {
  content: string | null;
  reasoning?: string;
  actions: AgentAction[];
}

/** An agent's whole work. */
export interface Trajectory {
  system_prompt: string;
  /** The first user message. */
  prompt: string;
  steps: AgentStep[];
}
