// Walks the released and the current declarations side by side, from each export into every type that it mentions.
// They must be the same, except for the order of members and unions, the names of parameters, and additions.
import ts from "typescript"
import { type Api, type Declaration, nameOf, parseReports, type Reports, withoutSuffix } from "./parse-reports.ts"

/** Who makes the values of a type. If users do, a new member must be optional. */
type Maker = "library" | "user"

interface Place {
  readonly path: string
  readonly maker: Maker
}

/** A name that both sides use at the same spot, so that what it stands for has to be compared too. */
interface Mention {
  readonly released: ts.Identifier
  readonly current: ts.Identifier
  readonly maker: Maker
}

/** A string describes a break. */
type Finding = string | Mention

type Nodes = ReadonlyArray<ts.Node>

interface Signature {
  readonly typeParameters?: Nodes | undefined
  readonly parameters: Nodes
  readonly type?: ts.Node | undefined
}

const isBreak = (finding: Finding): finding is string => typeof finding === "string"

const oneLine = (node: ts.Node): string => node.getText().replace(/\s+/g, " ")

const changed = (released: ts.Node, current: ts.Node, { path }: Place): string =>
  `${path} changed from \`${oneLine(released)}\` to \`${oneLine(current)}\`.`

const membersOf = (node: ts.Node): Nodes | undefined =>
  ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node) || ts.isTypeLiteralNode(node)
    ? node.members
    : undefined

/** Call, construct and index signatures have no name. */
const keyOf = (member: ts.Node): string => nameOf(member) || `(${ts.SyntaxKind[member.kind]})`

/** Users pass such a value on, but only the library can make one. */
const isBranded = (node: ts.Node, api: Api): boolean =>
  (membersOf(node) ?? []).some((member) => /^("~|#)/.test(nameOf(member))) ||
  ((node as Partial<ts.InterfaceDeclaration>).heritageClauses ?? [])
    .flatMap(({ types }) => types)
    .flatMap(({ expression }) => (ts.isIdentifier(expression) && api.resolve(expression)) || [])
    .some((base) => isBranded(base, api))

function makerOf(node: ts.Node, outer: Maker): Maker {
  const { parent } = node
  if (ts.isParameter(node)) return outer === "user" ? "library" : "user"
  // A constraint, and the pattern of a conditional type, are matched against the user's own types.
  if (ts.isTypeParameterDeclaration(node)) return "user"
  if (ts.isConditionalTypeNode(parent) && parent.extendsType === node) return "user"
  // An error's fields, given to its base class, are also the argument of its constructor.
  const isBaseArgument = ts.isExpressionWithTypeArguments(parent) && parent.expression !== node
  return isBaseArgument && ts.isClassDeclaration(parent.parent.parent) ? "user" : outer
}

const isMention = (name: ts.Identifier): boolean =>
  ts.isTypeReferenceNode(name.parent) ||
  ts.isTypeQueryNode(name.parent) ||
  ts.isExpressionWithTypeArguments(name.parent)

/** All of a node that must stay as it is, tokens included. */
function fixedPartsOf(node: ts.Node): Nodes {
  const free = new Set(ts.isParameter(node) && nameOf(node) !== "this" ? [node.name] : membersOf(node))
  return node
    .getChildren()
    .flatMap((child) => (child.kind === ts.SyntaxKind.SyntaxList ? child.getChildren() : [child]))
    .filter((child) => !free.has(child) && child.kind !== ts.SyntaxKind.SemicolonToken)
}

const isOverloadedFunction = (node: ts.Node): node is ts.TypeLiteralNode =>
  ts.isTypeLiteralNode(node) && node.members.length > 0 && node.members.every(ts.isCallSignatureDeclaration)

const partsOfSignature = ({ typeParameters = [], parameters, type }: Signature): Nodes => [
  ...typeParameters,
  ...parameters,
  ...(type === undefined ? [] : [type])
]

function compare(released: ts.Node, current: ts.Node, outer: Place): ReadonlyArray<Finding> {
  const place = { ...outer, maker: makerOf(released, outer.maker) }
  if (ts.isFunctionTypeNode(released) && isOverloadedFunction(current))
    return compareSignatures(released, current, place)
  if (released.kind !== current.kind) return [changed(released, current, place)]
  if (ts.isIdentifier(released) && ts.isIdentifier(current)) {
    if (withoutSuffix(released.text) !== withoutSuffix(current.text)) return [changed(released, current, place)]
    return isMention(released) ? [{ released, current, maker: place.maker }] : []
  }
  if (ts.isToken(released)) return released.getText() === current.getText() ? [] : [changed(released, current, place)]
  if (ts.isUnionTypeNode(released) && ts.isUnionTypeNode(current)) return compareUnions(released, current, place)

  const [before, after] = [fixedPartsOf(released), fixedPartsOf(current)]
  if (before.length !== after.length) return [changed(released, current, place)]
  return [
    ...before.flatMap((part, index) => compare(part, after[index] as ts.Node, place)),
    ...compareMembers(membersOf(released) ?? [], membersOf(current) ?? [], place)
  ]
}

/** Users would have to implement the new signatures of a function that they make, so this is for the library's only. */
function compareSignatures(
  released: ts.FunctionTypeNode,
  current: ts.TypeLiteralNode,
  place: Place
): ReadonlyArray<Finding> {
  // A function that is passed as a value is taken by its last signature.
  const last = current.members.at(-1) as ts.CallSignatureDeclaration
  const [before, after] = [partsOfSignature(released), partsOfSignature(last)]
  if (place.maker === "user" || before.length !== after.length) return [changed(released, current, place)]
  return before.flatMap((part, index) => compare(part, after[index] as ts.Node, place))
}

/** The first candidate that breaks nothing. */
const matchOf = (released: ts.Node, candidates: Nodes, place: Place) =>
  candidates
    .map((candidate, index) => ({ index, findings: compare(released, candidate, place) }))
    .find(({ findings }) => !findings.some(isBreak))

function compareUnions(released: ts.UnionTypeNode, current: ts.UnionTypeNode, place: Place): ReadonlyArray<Finding> {
  const matches = released.types.map((type) => matchOf(type, current.types, place))
  const isSame = !matches.includes(undefined) && released.types.length === current.types.length
  return isSame ? matches.flatMap((match) => match?.findings ?? []) : [changed(released, current, place)]
}

/** Released overloads keep their order, because a call takes the first that fits. */
function compareOverloads(released: Nodes, current: Nodes, place: Place): ReadonlyArray<Finding> {
  if (current.length === 0) return [`${place.path} was removed.`]
  if (released.length === 1 && current.length === 1)
    return compare(released[0] as ts.Node, current[0] as ts.Node, place)
  let remaining = current
  return released.flatMap((overload) => {
    const match = matchOf(overload, remaining, place)
    if (match === undefined) return [`${place.path} lost, changed or moved the overload \`${oneLine(overload)}\`.`]
    remaining = remaining.slice(match.index + 1)
    return match.findings
  })
}

function compareMembers(released: Nodes, current: Nodes, { path, maker }: Place): ReadonlyArray<Finding> {
  const keys = new Set(released.map(keyOf))
  const under = (key: string, members: Nodes): Nodes => members.filter((member) => keyOf(member) === key)
  const isDemanded = (member: ts.Node): boolean =>
    maker === "user" && !keys.has(keyOf(member)) && (member as ts.TypeElement).questionToken === undefined
  return [
    ...[...keys].flatMap((key) =>
      compareOverloads(under(key, released), under(key, current), { path: `${path}.${key}`, maker })
    ),
    ...current
      .filter(isDemanded)
      .map((member) => `${path}.${keyOf(member)} is new and required, in a type that users make.`)
  ]
}

const isType = (declaration: Declaration): boolean =>
  declaration.every((node) => ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node))

/** Each way in which the current reports do more than extend the released ones. */
export function apiBreaks(releasedReports: Reports, currentReports: Reports): ReadonlyArray<string> {
  const [released, current] = [parseReports(releasedReports), parseReports(currentReports)]
  const breaks = new Set<string>()
  const visited: Array<{ before: Declaration; after: Declaration; maker: Maker }> = []

  function visit(path: string, before: Declaration, after: Declaration, usedAs: Maker): void {
    const maker = before.some((node) => isBranded(node, released)) ? "library" : usedAs
    if (visited.some((it) => it.before === before && it.after === after && it.maker === maker)) return
    visited.push({ before, after, maker })
    for (const finding of compareOverloads(before, after, { path, maker })) {
      if (isBreak(finding)) breaks.add(finding)
      else follow(finding)
    }
  }

  function follow(mention: Mention): void {
    const before = released.resolve(mention.released)
    if (before === undefined) return
    visit(withoutSuffix(mention.released.text), before, current.resolve(mention.current) ?? [], mention.maker)
  }

  const exports = [...released.exports].flatMap(([entry, byName]) =>
    Array.from(byName, ([name, before]) => ({ entry, name, before }))
  )
  // Values come first, because only the way that they use a type tells who makes it.
  for (const { entry, name, before } of exports.sort((a, b) => Number(isType(a.before)) - Number(isType(b.before)))) {
    const after = current.exports.get(entry)?.get(name)
    if (after === undefined) breaks.add(`${entry} no longer exports ${name}.`)
    else if (!visited.some((it) => it.before === before && it.after === after)) visit(name, before, after, "library")
  }
  return [...breaks]
}
