import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as SchemaParser from "effect/SchemaParser"
import { DefinitionError, type NotFound, type TooManyRows, ValidationError } from "../base/errors.ts"
import { isFailure } from "../base/failure.ts"
import { describeIssue } from "../base/validator.ts"
import { nodeOf, type ResultOf, type Target } from "../mapping/target.ts"
import { type Source, sqlSource } from "../queries/query.ts"
import { parameterNames } from "../sql/bind.ts"
import type { Queries } from "../sql/query-set.ts"
import { snapshot } from "./arguments.ts"
import { contextualShell } from "./effect-unit.ts"
import type { SqlError } from "./error-types.ts"
import { AnyQuery } from "./query.ts"
import type { CacheOptions } from "./query-types.ts"
import type { Shell } from "./shell.ts"
import type { Api, Flow, Outcome } from "./unit.ts"

/** One method: where its SQL is, what it takes, and exactly one of the result shapes. */
export interface SqlMethod {
  /** The name of one of the repository's `queries`. The default is the method's own name. */
  readonly query?: string
  /** Inline SQL, in place of a named query. */
  readonly sql?: string
  /** Validates and encodes the argument. It has one field for each `:name` in the SQL. */
  readonly params?: Schema.ConstraintEncoder<unknown>
  readonly cache?: CacheOptions | false
  readonly all?: Target
  readonly one?: Target
  readonly optional?: Target
  readonly first?: Target
  readonly set?: Target
  readonly stream?: Target
  /** A write. `"count"` gives the number of rows that it changed, and `"one"` demands exactly one. */
  readonly execute?: "count" | "one"
}

type Returned<M extends Api, D> = D extends { readonly all: infer T }
  ? Outcome<M, Array<ResultOf<T>>, SqlError | TooManyRows>
  : D extends { readonly one: infer T }
    ? Outcome<M, ResultOf<T>, SqlError | NotFound | TooManyRows>
    : D extends { readonly optional: infer T } | { readonly first: infer T }
      ? Outcome<M, ResultOf<T> | null, SqlError | TooManyRows>
      : D extends { readonly set: infer T }
        ? Outcome<M, Set<ResultOf<T>>, SqlError>
        : D extends { readonly stream: infer T }
          ? Flow<M, ResultOf<T>, SqlError | TooManyRows>
          : Outcome<M, D extends { readonly execute: "one" } ? undefined : number, SqlError>

export type SqlMethods<M extends Api, Methods> = {
  readonly [K in keyof Methods]: (
    ...args: Methods[K] extends { readonly params: { readonly Type: infer P } } ? [params: P] : []
  ) => Returned<M, Methods[K]>
}

/** An Effect service. In the promise API, pass it to `uow.repository`. */
export interface SqlRepository<Name extends string, Methods>
  extends Context.Service<{ readonly "~sqlRepository": Name }, SqlMethods<"service", Methods>> {
  readonly layer: Layer.Layer<{ readonly "~sqlRepository": Name }>
  readonly "~methods": { readonly declared?: Methods }
}

const shapeNames = ["all", "one", "optional", "first", "set", "stream", "execute"] as const

type Method = <M extends Api>(shell: Shell<M>, params: unknown) => unknown

/**
 * Declares methods that run handwritten SQL. Query names, parameters and targets are checked at once.
 *
 * @throws DefinitionError for an unknown query, or parameters that differ from the SQL's.
 */
export function sqlRepository<const Name extends string, const Methods extends { readonly [name: string]: SqlMethod }>(
  name: Name,
  definition: { readonly queries?: Queries; readonly methods: Methods }
): SqlRepository<Name, Methods> {
  const methods = new Map(
    Object.entries(definition.methods).map(([method, declared]) => [
      method,
      methodOf(`${name}.${method}`, method, declared, definition.queries)
    ])
  )
  const key = Context.Service<never, object>(`rowbound/SqlRepository/${name}`)
  const described = Object.assign(key, { "~methods": methods })
  return Object.assign(described, { layer: Layer.succeed(key, bindMethods(described, contextualShell)) }) as never
}

export function bindMethods<M extends Api>(repository: { readonly "~methods": unknown }, shell: Shell<M>): object {
  const methods = [...(repository["~methods"] as ReadonlyMap<string, Method>)]
  return Object.fromEntries(methods.map(([name, method]) => [name, (params: unknown) => method(shell, params)]))
}

function methodOf(subject: string, name: string, declared: SqlMethod, queries: Queries | undefined): Method {
  const refuse = (problem: string): never => {
    throw new DefinitionError({ subject, message: `${subject}: ${problem}` })
  }
  const [shape, ...more] = shapeNames.filter((it) => declared[it] !== undefined)
  if (shape === undefined || more.length > 0) return refuse(`give exactly one of ${shapeNames.join(", ")}.`)
  if (shape !== "execute") nodeOf(declared[shape])
  if (declared.sql !== undefined && declared.query !== undefined) refuse("give `sql` or `query`, not both.")
  let text: string
  let used: ReadonlyArray<string>
  try {
    text =
      declared.sql ?? queries?.get(declared.query ?? name) ?? refuse("give `sql`, or give the repository `queries`.")
    used = parameterNames(text)
  } catch (error) {
    throw isFailure(error) && !error.message.startsWith(subject) ? refuse(error.message) : error
  }
  const { params } = declared
  const encoded = params && SchemaAST.toEncoded(params.ast)
  const missing = used.find((path) => !hasPath(encoded, path.split(".")))
  if (missing !== undefined) refuse(`the SQL uses :${missing}, which \`params\` does not have.`)
  const fields = encoded?._tag === "Objects" ? encoded.propertySignatures.map((it) => String(it.name)) : []
  const unused = fields.find((field) => !used.some((path) => path.split(".")[0] === field))
  if (unused !== undefined) refuse(`\`params\` has "${unused}", which the SQL does not use.`)

  const encode = params && SchemaParser.encodeUnknownResult(Schema.make<Schema.Codec<unknown>>(params.ast))
  // An optional field that is left out is NULL.
  const absent = Object.fromEntries(fields.map((field) => [field, null]))
  const sourceFor =
    (given: unknown): Source =>
    (session, models) => {
      const result = encode?.(given) ?? Result.succeed({})
      if (Result.isFailure(result))
        throw new ValidationError({
          entity: subject,
          message: `${subject}: expected ${describeIssue(result.failure)}.`
        })
      if (fields.length === 0) return sqlSource(text, encode && (result.success as object))(session, models)
      const defined = Object.entries(result.success as object).filter(([, value]) => value !== undefined)
      return sqlSource(text, { ...absent, ...Object.fromEntries(defined) })(session, models)
    }
  return <M extends Api>(shell: Shell<M>, given: unknown) => {
    const query = new AnyQuery<M, Record<string, unknown>, SqlError>(shell, sourceFor(snapshot(given)), declared.cache)
    if (shape !== "execute") return query[shape](declared[shape] as Target)
    return declared.execute === "one" ? query.executeOne() : query.execute()
  }
}

/** Only a Struct can be looked into. Anything else is taken at its word until the method runs. */
function hasPath(ast: SchemaAST.AST | undefined, [first, ...rest]: ReadonlyArray<string>): boolean {
  if (ast === undefined) return false
  if (first === undefined || ast._tag !== "Objects" || ast.indexSignatures.length > 0) return true
  return hasPath(ast.propertySignatures.find(({ name }) => name === first)?.type, rest)
}
