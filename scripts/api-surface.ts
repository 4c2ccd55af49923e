import ts from "typescript"

export interface Declared {
  readonly name: string
  /** Without comments, so that the report changes only when the API does. */
  readonly text: string
  readonly isDocumented: boolean
}

export interface Surface {
  readonly exports: ReadonlyArray<Declared>
  /** What the exports' types mention, and users therefore depend on, although they cannot import it. */
  readonly reachable: ReadonlyArray<Declared>
}

const printer = ts.createPrinter({ removeComments: true, omitTrailingSemicolon: true })

const statementOf = (declaration: ts.Declaration): ts.Node =>
  ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration

const statementsOf = (symbol: ts.Symbol): ReadonlyArray<ts.Node> =>
  (symbol.declarations ?? [])
    .map(statementOf)
    .filter((node) => node.parent !== undefined && ts.isSourceFile(node.parent))

const print = (node: ts.Node): string =>
  printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^declare /, "")
    .replace(/;$/gm, "")
    .replace(/^( {4})+/gm, (indent) => " ".repeat(indent.length / 2))

/** Reads bundled declaration files, in a folder from which no other package resolves. Each type is listed once. */
export function surfacesOf(files: ReadonlyArray<string>): ReadonlyArray<Surface> {
  const program = ts.createProgram(files, { module: ts.ModuleKind.Preserve, noLib: true, types: [] })
  const checker = program.getTypeChecker()
  const resolved = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  const exportsOf = (file: string): ReadonlyArray<ts.Symbol> => {
    const source = program.getSourceFile(file)
    const module = source && checker.getSymbolAtLocation(source)
    if (module === undefined) throw new Error(`${file} is not a module.`)
    return checker.getExportsOfModule(module)
  }
  const describe = (symbols: ReadonlyArray<ts.Symbol>): ReadonlyArray<Declared> =>
    symbols
      .map((symbol) => ({
        name: symbol.name,
        text: statementsOf(resolved(symbol)).map(print).join("\n"),
        isDocumented: resolved(symbol).getDocumentationComment(checker).length > 0
      }))
      .sort((a, b) => a.name.localeCompare(b.name, "en"))

  const seen = new Set(files.flatMap(exportsOf).map(resolved))
  return files.map((file) => {
    const reachable: Array<ts.Symbol> = []
    const visit = (node: ts.Node): void => {
      const mentioned = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined
      const symbol = mentioned && resolved(mentioned)
      if (symbol !== undefined && !seen.has(symbol) && statementsOf(symbol).length > 0) {
        seen.add(symbol)
        reachable.push(symbol)
        statementsOf(symbol).forEach(visit)
      }
      ts.forEachChild(node, visit)
    }
    exportsOf(file).map(resolved).flatMap(statementsOf).forEach(visit)
    return { exports: describe(exportsOf(file)), reachable: describe(reachable) }
  })
}
