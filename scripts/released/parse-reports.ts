import ts from "typescript"

/** The text of each API report, by the name of its entry point. */
export type Reports = Readonly<Record<string, string>>

/** The statements that declare one name. A function has one for each overload. */
export type Declaration = ReadonlyArray<ts.Node>

export interface Api {
  /** By entry point, then by the name that users import. */
  readonly exports: ReadonlyMap<string, ReadonlyMap<string, Declaration>>
  /** Undefined for a type parameter, and for a name from another package. */
  resolve(name: ts.Identifier): Declaration | undefined
}

/** The bundler numbers names that clash (`Item$1`) and the namespaces it imports (`_$effect_Types0`). */
export const withoutSuffix = (name: string): string => name.replace(name.startsWith("_$") ? /\d+$/ : /\$\d+$/, "")

export function nameOf(node: ts.Node): string {
  const declaration = ts.isVariableStatement(node) ? node.declarationList.declarations[0] : node
  return ts.getNameOfDeclaration(declaration as ts.Declaration)?.getText() ?? ""
}

function declarationsIn(entry: string, code = ""): ReadonlyMap<string, Declaration> {
  const declarations = new Map<string, Declaration>()
  for (const statement of ts.createSourceFile(entry, code, ts.ScriptTarget.Latest, true, ts.ScriptKind.TS).statements) {
    const name = nameOf(statement)
    if (name === "")
      throw new Error(`The report of ${entry} holds something that declares no name: ${statement.getText()}`)
    declarations.set(name, [...(declarations.get(name) ?? []), statement])
  }
  return declarations
}

const inferredIn = (node: ts.Node): ReadonlyArray<ts.TypeParameterDeclaration> =>
  ts.isInferTypeNode(node) ? [node.typeParameter] : node.getChildren().flatMap(inferredIn)

function typeParametersOf(node: ts.Node): ReadonlyArray<ts.TypeParameterDeclaration> {
  if (ts.isMappedTypeNode(node)) return [node.typeParameter]
  return (node as Partial<ts.SignatureDeclarationBase>).typeParameters ?? []
}

function isTypeParameter(name: ts.Identifier): boolean {
  const declaresIt = (node: ts.Node): boolean => {
    const { parent } = node
    const isTrueBranch = parent !== undefined && ts.isConditionalTypeNode(parent) && parent.trueType === node
    const inScope = [...typeParametersOf(node), ...(isTrueBranch ? inferredIn(parent.extendsType) : [])]
    return inScope.some((parameter) => parameter.name.text === name.text)
  }
  return ts.findAncestor(name, declaresIt) !== undefined
}

export function parseReports(reports: Reports): Api {
  const exports = new Map<string, ReadonlyMap<string, Declaration>>()
  const scopes = new Map<string, ReadonlyMap<string, Declaration>>()
  for (const [entry, report] of Object.entries(reports)) {
    const [first, second] = Array.from(report.matchAll(/^```ts\n(.*?)^```$/gms), ([, code]) => code)
    const exported = declarationsIn(entry, first)
    exports.set(entry, new Map(Array.from(exported, ([name, declaration]) => [withoutSuffix(name), declaration])))
    scopes.set(entry, new Map([...declarationsIn(entry, second), ...exported]))
  }
  return {
    exports,
    resolve(name) {
      if (isTypeParameter(name)) return undefined
      // A type that several entry points use is listed only in the report of the first.
      const nearestFirst = [scopes.get(name.getSourceFile().fileName), ...scopes.values()]
      return nearestFirst.find((scope) => scope?.has(name.text))?.get(name.text)
    }
  }
}
