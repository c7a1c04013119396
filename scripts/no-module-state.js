// An ESLint rule. A worker loads workflows/ and contracts/ once, so state in a module would pass between runs.

const MUTATORS = /^(add|clear|copyWithin|delete|fill|pop|push|reverse|set|shift|sort|splice|unshift)$/;
const WRAPPERS = /^(ChainExpression|TSAsExpression|TSNonNullExpression|TSSatisfiesExpression)$/;
const TOP_LEVEL = ':matches(Program, Program > ExportNamedDeclaration) > VariableDeclaration';

const unwrap = (node) => (node && WRAPPERS.test(node.type) ? unwrap(node.expression) : node);

/** `[]`, `{}` or `new Map()`, which has no use but to be filled. */
function isEmptyCollection(node) {
  const items = node.type === 'NewExpression' ? node.arguments : (node.elements ?? node.properties);
  return items?.length === 0;
}

module.exports = {
  meta: {
    type: 'problem',
    messages: { state: "All of a worker's workflows share this module. Keep state in the run." },
  },
  create(context) {
    const report = (node) => context.report({ node, messageId: 'state' });

    /** The variable at the root of `a.b[c]`, if it belongs to the module; `{}` for a global. */
    function sharedRootOf(target) {
      let node = unwrap(target);
      while (node?.type === 'MemberExpression') node = unwrap(node.object);
      if (node?.type !== 'Identifier') return null;
      for (let scope = context.sourceCode.getScope(node); scope; scope = scope.upper) {
        const variable = scope.set.get(node.name);
        if (variable) return ['module', 'global'].includes(scope.type) ? variable : null;
      }
      return {};
    }
    const checkChange = (target) => sharedRootOf(target) && report(target);

    return {
      [`${TOP_LEVEL}[kind!="const"]`]: report,
      [`${TOP_LEVEL} > VariableDeclarator[init]`]: ({ init }) =>
        isEmptyCollection(unwrap(init)) && report(init),
      'PropertyDefinition[static=true][readonly!=true]': report,
      AssignmentExpression: ({ left }) => checkChange(left),
      'UpdateExpression, UnaryExpression[operator="delete"]': ({ argument }) => checkChange(argument),
      'CallExpression[callee.type="MemberExpression"]'({ callee: { object, property }, arguments: [first] }) {
        if (object.name === 'Object' && /^(assign|defineProperty)$/.test(property.name)) checkChange(first);
        else if (MUTATORS.test(property.name)) checkChange(object);
        else if (/^(exec|test)$/.test(property.name)) {
          // A global or sticky pattern remembers where it last matched.
          const flags = sharedRootOf(object)?.defs?.[0]?.node.init?.regex?.flags;
          if (/[gy]/.test(flags ?? '')) report(object);
        }
      },
    };
  },
};
