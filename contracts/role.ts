import type { ModelSettings } from './model';

export interface RoleField {
  name: string;
  /** As Python spells it: `str`, `int`, `list[str]`, ... */
  type: string;
  description: string;
}

export interface RoleTemplate {
  name: string;
  inputs: RoleField[];
  outputs: RoleField[];
  /** Older form only: the prompt, with `{input}` placeholders. */
  text?: string;
  /** Older form only: the markers between which the answer stands. */
  markers?: { begin: string; end: string };
}

/** A role file of either form, once read. */
export interface Role extends ModelSettings {
  role: string;
  system_prompt: string;
  templates: RoleTemplate[];
  /** Set if the file names no model, so that a run may choose one. Its settings are then the default model's. */
  has_no_model?: true;
}
