// postgres.js and Bun convert a parameter by the type that the server infers for it, so the text "true" becomes false
// and JSON text a JSON string. They leave text alone. So the server is asked for the types, and the statement casts to
// them from text. The answer is never kept: after a migration, an old type would alter values without a word.

import { ParameterError } from "../../base/errors.ts"
import { raw, sql, Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Ask } from "../../dialect.ts"
import { defaultSyntax } from "../../sql/default-syntax.ts"
import { splitAtCommas, statementEnd, type Term, termsOf, wordSet } from "../../sql/lexer-terms.ts"
import { quote } from "../common/identifiers.ts"
import { render } from "./literals.ts"

/**
 * The name of a type, or NULL for strings, numbers, enums and UUIDs, also in domains and arrays. Those arrive intact,
 * and a cast would cut a long string or keep the planner from seeing a list as a constant.
 */
const castFor = (type: string): string => `(
  with recursive step(oid, isPlain) as (select ${type}::oid, false union all
    select y.next, y.isPlain from step, lateral (
      select case when typtype = 'd' then typbasetype when typcategory = 'A' then typelem end,
        typcategory in ('S', 'N', 'E', 'V', 'Z') or typname = 'uuid'
      from pg_type where oid = step.oid limit 1) y(next, isPlain))
  select case when not bool_or(isPlain) then format_type(${type}, -1) end from step)`

/** The leading word keeps plugins from parsing the JSON. An answer to several statements may be a list of results. */
async function askJson<A>(ask: Ask, statement: Template): Promise<A> {
  const rows = (await ask(statement)).rows.flat() as ReadonlyArray<Row>
  return JSON.parse(String(rows[0]?.answer).slice("json".length))
}

function castsOf(query: string, ask: Ask): Promise<ReadonlyArray<string | null>> {
  const name = `rowbound_${Math.random().toString(36).slice(2)}`
  // One message, so that a pooler cannot come between the three.
  const text = `/* rowbound: parameter types */ prepare ${quote(name)} as ${query};
    with p as (select p.* from pg_prepared_statements s, unnest(s.parameter_types::oid[]) with ordinality p(type, position)
      where s.name = '${name}'),
    t as materialized (select type, ${castFor("d.type")} as name from (select distinct type from p) d)
    select 'json' || coalesce(json_agg(t.name order by p.position), '[]')::text as answer from p join t using (type);
    deallocate ${quote(name)}`
  return askJson(ask, raw(text))
}

const verbs = wordSet("select with values insert update delete merge")

/** The part that PREPARE takes: the statement itself, or the query inside EXPLAIN or CREATE TABLE AS. */
function queryIn(text: string, terms: ReadonlyArray<Term>): string {
  let start = terms.findIndex(
    ({ kind, name = "" }, index) =>
      kind === "word" && verbs.has(name) && (name !== "with" || !["(", "hold"].includes(terms[index + 1]?.key ?? ""))
  )
  while (terms[start - 1]?.key === "(") start--
  const query = text.slice(terms[start]?.start ?? 0, terms.at(-1)?.end)
  return terms[0]?.key === "create" ? query.replace(/\swith\s+(no\s+)?data$/i, "") : query
}

interface Declared {
  readonly position: number
  readonly name: string | null
  readonly cast: string | null
}

// Before PostgreSQL 14 a procedure has no OUT parameters, and since then a call lists them too.
const declaredBy = (name: string, schema: string | null): Template =>
  sql`/* rowbound: parameter types */ select 'json' || coalesce(json_agg(json_build_object(
    'position', a.position, 'name', p.proargnames[a.position], 'cast', ${raw(castFor("a.type"))})), '[]')::text as answer
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace,
    unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) with ordinality a(type, position)
  where p.prokind = 'p' and p.proname = ${name}::text
    and coalesce(n.nspname = ${schema}::text, pg_function_is_visible(p.oid))`

/** PREPARE does not take CALL. This is a query in which the same parameters get the same types. */
async function queryForCall(text: string, terms: ReadonlyArray<Term>, ask: Ask): Promise<string> {
  const open = terms.findIndex(({ key }) => key === "(")
  const [procedure = "", schema = null] = terms
    .slice(1, open)
    .flatMap(({ name }) => name ?? [])
    .reverse()
  const declared = await askJson<ReadonlyArray<Declared>>(ask, declaredBy(procedure, schema))
  const list = splitAtCommas(terms.slice(open + 1, -1), 1).map((argument, index) => {
    const written = text.slice(argument[0]?.start, argument.at(-1)?.end)
    const [label = "", name] = /^(?:variadic\s+)?(?:("(?:[^"]|"")+"|[^\s"(']+?)\s*(?:=>|:=))?/i.exec(written) ?? []
    const expression = written.slice(label.length)
    const parameter = /^[\s(]*(\$\d+)[\s)]*$/.exec(expression)?.[1]
    if (parameter === undefined) return expression
    const named = name === undefined ? undefined : argument.find(({ key }) => key !== "variadic")?.name
    const fitting = declared.filter((it) => (named === undefined ? it.position === index + 1 : it.name === named))
    const [cast = null, ...others] = new Set(fitting.map((it) => it.cast))
    const isVariadic = fitting.length === 0 && declared.length > 0
    if (others.length === 0 && !isVariadic && !cast?.startsWith("any"))
      return cast === null ? parameter : `cast(${parameter} as ${cast})`
    throw new ParameterError({
      message: `On this driver, argument ${index + 1} of ${procedure} needs a type. Give it one with a cast or Sql.typed.`
    })
  })
  return `select ${list.join(", ")}`
}

/** The same statement, in which no text is bound as a type that the driver would convert it to. */
export async function withInferredCasts(statement: Template, ask: Ask): Promise<Template> {
  const text = render(statement)
  const all = termsOf(text, defaultSyntax)
  const terms = all.slice(0, statementEnd(all))
  const isCall = terms[0]?.key === "call"
  const casts = await castsOf(isCall ? await queryForCall(text, terms, ask) : queryIn(text, terms), ask)
  const strings = [...statement.strings]
  statement.values.forEach((value, index) => {
    const cast = casts[index]
    if (typeof value !== "string" || !cast) return
    // A subquery is run once, whereas the bare cast would parse a list again for each row. CALL allows none.
    const isList = cast.endsWith("[]") && !isCall
    strings[index] += isList ? "((select " : "("
    strings[index + 1] = `::text::${cast})${isList ? `::${cast})` : ""}${strings[index + 1]}`
  })
  return new Template(strings, statement.values)
}
