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
