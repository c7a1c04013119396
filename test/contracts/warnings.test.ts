import { isSameModel } from '../../contracts/warnings';

test.each([
  ['openai/gpt-4o', 'gpt-4o-2024-08-06', true],
  ['openai/gpt-4', 'gpt-4-0613', true],
  ['anthropic/claude-haiku-4-5', 'claude-haiku-4-5-20251001', true],
  ['anthropic/claude-3-5-haiku-latest', 'claude-3-5-haiku-20241022', true],
  ['google/gemini-2.0-flash', 'models/gemini-2.0-flash-001', true],
  ['openrouter/anthropic/claude-sonnet-4.5', 'anthropic/claude-4.5-sonnet-20250929', true],
  ['local/qwen3', 'qwen3:latest', true],
  ['local/Tiny-1B', '/models/tiny-1b.gguf', true],
  ['openai/gpt-4o', 'gpt-4o-mini-2024-07-18', false],
  ['openai/gpt-4o-2024-05-13', 'gpt-4o-2024-08-06', false],
  ['openai/gpt-5.4', 'gpt-4.5', false],
  ['local/qwen3:8b', 'qwen3:32b', false],
  ['local/big', 'loaded-tiny-1b', false],
])('%s answered as %s is the same model: %s', (asked, served, isSame) => {
  expect(isSameModel(asked, served)).toBe(isSame);
});
