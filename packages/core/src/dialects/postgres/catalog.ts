import type { ColumnInfo, ColumnType, TableInfo, TableName } from "../../base/catalog.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import { qualified, textArray } from "./literals.ts"
import { familyOf } from "./types.ts"

const columnNames = (table: string, numbers: string): string => `(
  select coalesce(json_agg(n.attname order by k.position), '[]')
  from unnest(${numbers}) with ordinality k(number, position)
  join pg_attribute n on n.attrelid = ${table} and n.attnum = k.number)`

const mentionedIn = (expression: string): string => `array(
  select (m[1])::int2 from regexp_matches(${expression}::text, ':varattno ([0-9]+)', 'g') m)`

// Domains are followed down to their base type, through one array if there is one.
const columns = `
  select json_agg(json_build_object(
    'name', a.attname,
    'nullable', not (a.attnotnull or t.required),
    'hasDefault', a.atthasdef or a.attidentity <> '' or t.defaulted,
    'computed', a.attgenerated <> '' or a.attidentity = 'a',
    'identity', case when a.attidentity <> '' then
      has_sequence_privilege(pg_get_serial_sequence(c.oid::regclass::text, a.attname), 'usage') end,
    'default', case when a.attgenerated = '' then pg_get_expr(d.adbin, d.adrelid) end,
    'type', json_build_object(
      'name', t.typname, 'isArray', t.listed, 'modifier', t.modifier,
      'cast', format_type(t.oid, -1) || case when t.listed then '[]' else '' end,
      'declared', format_type(a.atttypid, a.atttypmod),
      'looseEquality', not coalesce((select collisdeterministic from pg_collation where oid = a.attcollation), true),
      'labels', (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = t.oid))
    ) order by a.attnum)
  from pg_attribute a
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  cross join lateral (
    with recursive step(oid, modifier, listed, required, defaulted, depth) as (
      select a.atttypid, a.atttypmod, false, false, false, 0
      union all
      select case when y.typtype = 'd' then y.typbasetype else y.typelem end,
        greatest(s.modifier, y.typtypmod), s.listed or y.typtype <> 'd',
        s.required or (y.typnotnull and not s.listed), s.defaulted or (y.typdefault is not null and not s.listed),
        s.depth + 1
      from step s join pg_type y on y.oid = s.oid
      where y.typtype = 'd' or (not s.listed and y.oid = (select typarray from pg_type where oid = y.typelem)))
    select s.*, y.typname from step s join pg_type y on y.oid = s.oid order by s.depth desc limit 1) t
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped`

const uniques = `
  select json_agg(json_build_object(
    'name', (select relname from pg_class where oid = i.indexrelid),
    'columns', ${columnNames("c.oid", `(i.indkey::int2[])[0:i.indnkeyatts - 1] || ${mentionedIn("i.indexprs")}`)},
    'conditions', ${columnNames("c.oid", mentionedIn("i.indpred"))},
    'plain', i.indexprs is null and i.indpred is null and not i.indisexclusion,
    'primary', i.indisprimary, 'overlapping', i.indisexclusion, 'deferrable', not i.indimmediate))
  from pg_index i where i.indrelid = c.oid and (i.indisunique or i.indisexclusion)`

const foreignKeys = `
  select json_agg(json_build_object(
    'name', f.conname, 'target', coalesce(pg_partition_root(f.confrelid)::oid, f.confrelid)::text, 'deferred', f.condeferred,
    'columns', ${columnNames("f.conrelid", "f.conkey")},
    'targetColumns', ${columnNames("f.confrelid", "f.confkey")}) order by f.conname)
  from pg_constraint f where f.conrelid = c.oid and f.contype = 'f' and f.conparentid = 0`

const table = raw(
  `json_build_object(
  'id', coalesce(pg_partition_root(c.oid)::oid, c.oid)::text,
  'cascadeDepth', (with recursive above(oid) as (select c.oid union
    select f.confrelid from pg_constraint f join above on f.conrelid = above.oid where f.confdeltype in ('c', 'n', 'd'))
    select count(*) - 1 from above), 'isView', c.relkind not in ('r', 'p'),
  'columns', coalesce((${columns}), '[]'),
  'uniques', coalesce((${uniques}), '[]'),
  'foreignKeys', coalesce((${foreignKeys}), '[]'),
  'hasTriggers', c.relhasrules or exists (select from pg_trigger g where not g.tgisinternal
    and (g.tgrelid in (with recursive below(oid) as (select c.oid union
      select i.inhrelid from pg_inherits i join below on i.inhparent = below.oid) select oid from below))),
  'cascadesDelete', exists (select from pg_constraint f where f.confrelid = c.oid and f.confdeltype in ('c', 'n', 'd')),
  'cascadingColumns', ${columnNames(
    "c.oid",
    "array(select unnest(f.confkey) from pg_constraint f where f.confrelid = c.oid and f.confupdtype in ('c', 'n', 'd'))"
  )})`.replace(/\s+/g, " ")
)

/** One row, with `more` columns. The leading word keeps plugins from parsing the description as JSON. */
export function catalogQuery(names: ReadonlyArray<TableName>, more?: Template): Template {
  const list = textArray(names.map(qualified))
  return sql`/* rowbound: catalog */ select 'json' || (select coalesce(json_agg((select ${table} from pg_class c where c.oid = to_regclass(w.name)) order by w.position), '[]') from unnest(${list}::text::text[]) with ordinality w(name, position))::text as tables${more === undefined ? raw("") : sql`, ${more}`}`
}

interface RawColumn extends Omit<ColumnInfo, "type" | "nextDefault"> {
  readonly type: Omit<ColumnType, "family">
  readonly identity: boolean | null
  readonly default: string | null
}

type RawTable = Omit<TableInfo, "columns" | "name" | "schema"> & { readonly columns: ReadonlyArray<RawColumn> }

/** In the order of `names`, with undefined for a table that does not exist. */
export function tablesFrom(row: Row, names: ReadonlyArray<TableName>): ReadonlyArray<TableInfo | undefined> {
  const found: ReadonlyArray<RawTable | null> = JSON.parse(String(row.tables).slice("json".length))
  return names.map((name, index) => {
    const info = found[index]
    if (!info) return undefined
    return { ...info, schema: name.schema, name: name.name, columns: info.columns.map((it) => columnFrom(it, name)) }
  })
}

const stringLiteral = (text: string): string => `E'${text.replace(/['\\]/g, "\\$&")}'`

function columnFrom({ type, identity, default: expression, ...column }: RawColumn, table: TableName): ColumnInfo {
  const family = type.labels === null ? familyOf(type.name) : "other"
  const comparedByText = type.labels !== null || !["other", "float", "json"].includes(family)
  const sequence = `pg_get_serial_sequence(${stringLiteral(qualified(table))}, ${stringLiteral(column.name)})`
  return {
    ...column,
    nextDefault: identity ? `nextval(${sequence})` : expression,
    type: {
      ...type,
      family,
      looseEquality: type.looseEquality || type.isArray || type.name === "citext" || !comparedByText
    }
  }
}
