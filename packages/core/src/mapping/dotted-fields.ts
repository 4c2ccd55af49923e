import * as SchemaAST from "effect/SchemaAST"
import { isNullish } from "../base/form.ts"
import { looseName, type Naming, wantedName } from "../base/names.ts"
import type { Leaf } from "../entity/fields.ts"
import type { Scope } from "./scope.ts"

/**
 * The fields of a nested object whose columns have dotted names, such as "address.city". Undefined if it is no object,
 * or the result has no such column. They are on the encoded side, so the object's own Schema still decodes them.
 */
export function dottedFields(leaf: Leaf, scope: Scope, naming: Naming | undefined): ReadonlyArray<Leaf> | undefined {
  const encoded = SchemaAST.toEncoded(leaf.ast)
  const [object, ...others] = membersOf(encoded)
  if (object?._tag !== "Objects" || others.length > 0 || object.indexSignatures.length > 0) return undefined
  const prefixes = [leaf.name, leaf.column.name].map((name) => `${looseName(name)}.`)
  if (![...scope.keys.keys()].some((key) => prefixes.some((prefix) => looseName(key).startsWith(prefix))))
    return undefined
  return object.propertySignatures.map(({ name, type }): Leaf => {
    const path = [...leaf.path, String(name)]
    const wanted = wantedName(String(name), naming)
    const column = { ...wanted, name: `${leaf.column.name}.${wanted.name}` }
    return {
      kind: "leaf",
      name: path.join("."),
      path,
      ast: type,
      column,
      host: undefined,
      ifNull: undefined,
      inNullable: false
    }
  })
}

const membersOf = (ast: SchemaAST.AST): ReadonlyArray<SchemaAST.AST> =>
  ast._tag === "Union" ? ast.types.flatMap(membersOf) : isNullish(ast) ? [] : [ast]
