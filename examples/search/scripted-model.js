// A stand-in for a model, with a planted weak spot. Every problem is the same sum, and a hash decides which it gets wrong.
const { createHash } = require('node:crypto');

const LEVELS = { 'very easy': 0.97, 'very hard': 0.35, easy: 0.92, medium: 0.8, hard: 0.55 };
const fenced = (code) => `\`\`\`python\n${code}\n\`\`\``;
const RIGHT = fenced('def solution(n):\n    return 2 * n');

function solves(statement) {
  const level = Object.keys(LEVELS).find((name) => statement.includes(name));
  const isWeakSpot = statement.includes('strings') && statement.includes('recursion');
  const draw = createHash('sha256').update(statement).digest().readUInt32BE() / 2 ** 32;
  return draw < LEVELS[level] * (isWeakSpot ? 0.15 : 1);
}

/** Gives a function that answers as each shipped role, which it knows by the system prompt. */
exports.createScriptedModel = function createScriptedModel() {
  const made = new Map();
  return ({ system, prompt }) => {
    if (system.includes('You write Python programming problems')) {
      const asked = prompt
        .replace('from very easy to very hard', '')
        .match(/loops|strings|recursion|graphs|(very )?(easy|hard)|medium/g)
        .join(', ');
      made.set(asked, (made.get(asked) ?? 0) + 1);
      return `Scripted problem ${made.get(asked)} on ${asked}.\n\nWrite \`solution(n)\`, which returns twice n.`;
    }
    if (system.includes('You write the unittest suite'))
      return fenced(
        'def test_zero():\n    assert solution(0) == 0\n\ndef test_four():\n    assert solution(4) == 8',
      );
    if (system.includes('You write a generator'))
      return fenced('def generate(random, size):\n    return (random.randint(0, size),)');
    if (/You write (the|an efficient) reference/.test(system)) return RIGHT;
    const statement = /Scripted problem.*/.exec(prompt)?.[0];
    return statement && solves(statement) ? RIGHT : fenced('def solution(n):\n    return n * n');
  };
};
