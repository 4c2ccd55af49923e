// A bundler keeps every top-level call, spread or template that might have a side effect, with all that it refers to.
// The package has none, so this marks each top-level declaration as pure, and an application keeps only those it uses.
// A top-level statement that declares nothing is left as it is, and so is always kept.

import type { Rolldown } from "tsdown"

type Statement = ReturnType<Rolldown.PluginContext["parse"]>["body"][number]
type Expression = Extract<Statement, { type: "ExpressionStatement" }>["expression"]
type Argument = Extract<Expression, { type: "CallExpression" }>["arguments"][number]

/** Whether every bundler sees by itself that evaluating it has no effect. */
function isInert(node: Expression | Argument | null): boolean {
  switch (node?.type) {
    case "ArrayExpression":
      return node.elements.every(isInert)
    case "ObjectExpression":
      return node.properties.every((it) => it.type === "Property" && !it.computed && isInert(it.value))
    case "TemplateLiteral":
      return node.expressions.length === 0
    default:
      return ["Literal", "Identifier", "FunctionExpression", "ArrowFunctionExpression"].includes(node?.type ?? "")
  }
}

/** What runs when the declaration does. A class with no name takes its variable's, which wrapping it would prevent. */
function evaluatedIn(statement: Statement): Array<Expression> {
  if (statement.type !== "VariableDeclaration") return []
  return statement.declarations.flatMap(({ init }) => {
    const evaluated = init?.type === "ClassExpression" && init.id === null ? init.superClass : init
    return evaluated === null || isInert(evaluated) ? [] : [evaluated]
  })
}

/** An annotation covers a call, but not its arguments. */
function isPlainCall(expression: Expression): boolean {
  if (expression.type !== "CallExpression" && expression.type !== "NewExpression") return false
  const { callee, arguments: given } = expression
  return isInert(callee.type === "MemberExpression" ? callee.object : callee) && given.every(isInert)
}

/** The wrapper is not an arrow, which Rolldown would inline in an application, losing the annotation. */
function marked(expression: Expression, code: string): string {
  const text = code.slice(expression.start, expression.end)
  return `/* @__PURE__ */ ${isPlainCall(expression) ? text : `(function () { return ${text} })()`}`
}

export const pureDeclarations: Rolldown.Plugin = {
  name: "pure-declarations",
  renderChunk(code, { fileName }) {
    if (!fileName.endsWith(".js")) return null
    let result = ""
    let copied = 0
    for (const expression of this.parse(code).body.flatMap(evaluatedIn)) {
      result += code.slice(copied, expression.start) + marked(expression, code)
      copied = expression.end
    }
    return result + code.slice(copied)
  }
}
