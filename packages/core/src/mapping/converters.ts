import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import type { ColumnType } from "../base/catalog.ts"
import { DefinitionError } from "../base/errors.ts"
import { elementOf, formOf, isNullish } from "../base/form.ts"
import type { Converter } from "../base/orm-options.ts"
import type { ValueRules } from "../dialect.ts"

/** All that decides how a field holds a column's values. */
export interface Conversion {
  readonly values: ValueRules
  readonly converters: ReadonlyArray<Converter>
}

export function checkConverters(converters: ReadonlyArray<Converter>): ReadonlyArray<Converter> {
  if (converters.every((converter) => Schema.isSchema(converter) && converter.ast.encoding !== undefined))
    return converters
  throw new DefinitionError({
    subject: "converters",
    message: "Each converter must be a Schema with a transformation, such as one made with Schema.decodeTo."
  })
}

const codec = (ast: SchemaAST.AST): Schema.Codec<unknown> => Schema.make(ast)

function sameType(a: SchemaAST.AST, b: SchemaAST.AST): boolean {
  if (a._tag === "Declaration") return b._tag === "Declaration" && a.run === b.run
  return a._tag === b._tag && ["Boolean", "Number", "BigInt"].includes(a._tag)
}

/**
 * Puts a registered converter under a field that cannot hold its column by itself. Without the column's type, that is
 * known only for classes.
 */
export function withConverter(ast: SchemaAST.AST, type: ColumnType | undefined, conversion: Conversion): SchemaAST.AST {
  const { converters, values } = conversion
  if (converters.length === 0) return ast
  if (type !== undefined && values.fits(formOf(ast), type)) return ast
  if (ast._tag === "Union" && ast.encoding === undefined) {
    const members = ast.types.map((member) => (isNullish(member) ? member : withConverter(member, type, conversion)))
    if (members.every((member, index) => member === ast.types[index])) return ast
    return onto(Schema.Union(members.map(codec)), ast)
  }
  if (ast._tag === "Arrays" && ast.encoding === undefined && ast.elements.length === 0 && ast.rest[0] !== undefined) {
    const isLast = formOf(ast.rest[0]).kind !== "array"
    const item = withConverter(ast.rest[0], type && { ...type, isArray: !isLast }, conversion)
    // To name `Schema.Array` would put its parser in the bundles of applications that have no array.
    const Arrays = ast.constructor as typeof SchemaAST.Arrays
    return item === ast.rest[0] ? ast : onto(codec(new Arrays(false, [], [item])), ast)
  }
  const isClass = ast._tag === "Declaration" && ["opaque", "json"].includes(elementOf(formOf(ast)).kind)
  if (type === undefined && !isClass) return ast
  const match = converters.find(
    (converter) => sameType(ast, converter.ast) && (type === undefined || values.fits(formOf(converter.ast), type))
  )
  return match === undefined ? ast : onto(codec(match.ast), ast)
}

/** Keeps the field's own checks. */
const onto = (source: Schema.Codec<unknown>, field: SchemaAST.AST): SchemaAST.AST =>
  source.pipe(Schema.decodeTo(codec(SchemaAST.toType(field)))).ast

/** For parameters of handwritten SQL, which have no field to say how they are stored. */
export function encodeByConverter(value: unknown, converters: ReadonlyArray<Converter>): unknown {
  if (typeof value !== "object" || value === null || value instanceof Date) return value
  const match = converters.find(({ ast }) => ast._tag === "Declaration" && Schema.is(codec(ast))(value))
  return match === undefined ? value : Schema.encodeSync(codec(match.ast))(value)
}
