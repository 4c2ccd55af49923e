import * as Effect from "effect/Effect"
import type { Routine, RoutineParameter, TableName } from "../../base/catalog.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Routines } from "../../dialect.ts"
import { qualified, quote } from "../common/identifiers.ts"
import { inspectSql } from "./statement-kind.ts"
import { closeCursor, fetchRows } from "./user-queries.ts"

/** All overloads. With `orVisible`, those on the search path count too, unless the schema has the name. */
const routinesQuery = ({ schema, name }: TableName, orVisible: boolean): Template =>
  sql`/* rowbound: catalog */ select 'json' || coalesce(json_agg(json_build_object(
    'schema', case when n.nspname = ${schema ?? null}::text then n.nspname end, 'name', p.proname, 'isProcedure', p.prokind = 'p',
    'defaults', p.pronargdefaults,
    'parameters', (select coalesce(json_agg(json_build_object(
      'name', coalesce(p.proargnames[a.position], ''), 'mode', coalesce(p.proargmodes[a.position], 'i'), 'type', t.typname,
      'cast', case when t.typtype <> 'p' then format_type(t.oid, -1) end) order by a.position), '[]')
      from unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) with ordinality a(type, position)
      join pg_type t on t.oid = a.type))), '[]')::text as routines
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace
  where p.proname = ${name}::text and (n.nspname = ${schema ?? null}::text or (${String(orVisible)}::text::bool and pg_function_is_visible(p.oid)))`

interface RawRoutine extends Omit<Routine, "parameters"> {
  readonly defaults: number
  readonly parameters: ReadonlyArray<{ name: string; mode: string; type: string; cast: string | null }>
}

function routinesFrom(row: Row): ReadonlyArray<Routine> {
  const found: ReadonlyArray<RawRoutine> = JSON.parse(String(row.routines).slice("json".length))
  const inSchema = found.filter(({ schema }) => schema !== null)
  return (inSchema.length > 0 ? inSchema : found).map(({ defaults, parameters, ...routine }) => {
    const inputs = parameters.filter(({ mode }) => "ibv".includes(mode))
    return {
      ...routine,
      parameters: parameters.map((parameter) => ({
        name: parameter.name,
        cast: parameter.cast,
        isInput: inputs.includes(parameter),
        isOutput: "ob".includes(parameter.mode),
        isVariadic: parameter.mode === "v",
        isOptional: inputs.indexOf(parameter) >= inputs.length - defaults,
        isCursor: parameter.type === "refcursor",
        isJson: /^_?jsonb?$/.test(parameter.type),
        isList: parameter.cast?.endsWith("[]") ?? false
      }))
    }
  })
}

/** The call, with `$1` and so on for the arguments. Names are used only from the first parameter that is left out. */
function callText(routine: Routine, passed: ReadonlyArray<RoutineParameter>): string {
  const expected = routine.parameters.filter(({ isInput, isOutput }) => isInput || (isOutput && routine.isProcedure))
  const list = passed.map((parameter, index) => {
    const name = expected[index] === parameter ? "" : `${quote(parameter.name)} => `
    return `${parameter.isVariadic ? "variadic " : ""}${name}$${index + 1}`
  })
  const call = `${qualified({ schema: routine.schema ?? undefined, name: routine.name })}(${list.join(", ")})`
  return routine.isProcedure ? `call ${call}` : `select * from ${call}`
}

const cursorStatement = (name: string): Template => sql`select statement from pg_cursors where name = ${name}::text`

export const routines: Routines = {
  find: (name, orVisible, send) =>
    Effect.map(send({ kind: "raw", sql: routinesQuery(name, orVisible) }), ({ rows }) => routinesFrom(rows[0] ?? {})),
  callText,
  drainCursor: Effect.fnUntraced(function* (name, needsNames, send) {
    const result = yield* send({ kind: "raw", sql: raw(fetchRows(name, "all")) })
    const described =
      result.names === undefined && needsNames ? yield* send({ kind: "raw", sql: cursorStatement(name) }) : undefined
    yield* send({ kind: "raw", sql: closeCursor(name) })
    return {
      result,
      mayRepeatNames: described !== undefined && inspectSql(String(described.rows[0]?.statement)).mayRepeatNames
    }
  })
}
