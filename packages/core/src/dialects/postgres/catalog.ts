import type { ColumnInfo, ColumnType, TableInfo, TableName } from "../../base/catalog.ts"
import { changedMeanwhile } from "../../base/outdated.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import { qualified, quote } from "../common/identifiers.ts"
import { defaultSamples, inlineDefault, withSequenceOid } from "./defaults.ts"
import { bases, fingerprint, readBy } from "./fingerprint.ts"
import { stringLiteral, textArray } from "./literals.ts"
import { familyOf } from "./types.ts"

const columnNames = (table: string, numbers: string): string => `(
  select coalesce(json_agg(n.attname order by k.position), '[]')
  from unnest(${numbers}) with ordinality k(number, position)
  join pg_attribute n on n.attrelid = ${table} and n.attnum = k.number)`

const mentionedIn = (expression: string): string => `array(
  select (m[1])::int2 from regexp_matches(${expression}::text, ':varattno ([0-9]+)', 'g') m)`

/** The offset makes the planner look each type up. It would otherwise read all types for every column. */
const typeOfStep = "lateral (select * from pg_type where oid = s.oid offset 0)"

/** The foreign keys that point at the table. No index leads there from `confrelid`. */
const incomingKeys = `pg_constraint f where f.confrelid = c.oid and f.oid = any(array(
  select objid from pg_depend where refclassid = 'pg_class'::regclass and refobjid = c.oid and classid = 'pg_constraint'::regclass))`

// Domains are followed down to their base type, through one array if there is one.
const columns = `
  select json_agg(json_build_object(
    'name', a.attname,
    'nullable', not (a.attnotnull or t.required),
    'hasDefault', a.atthasdef or a.attidentity <> '' or t.defaulted,
    'computed', a.attgenerated <> '' or a.attidentity = 'a',
    'identity', case when a.attidentity <> '' then
      has_sequence_privilege(pg_get_serial_sequence(c.oid::regclass::text, a.attname), 'usage') end,
    'default', case when a.attgenerated = '' and not exists (
      select from pg_depend p, pg_identify_object(p.refclassid, p.refobjid, 0) o
      where p.classid = 'pg_attrdef'::regclass and p.objid = d.oid and not has_schema_privilege(o.schema::regnamespace, 'usage'))
      then pg_get_expr(d.adbin, d.adrelid) end,
    'sequence', case when a.atthasdef then (select max(refobjid::int8) from pg_depend
      where classid = 'pg_attrdef'::regclass and objid = d.oid and refclassid = 'pg_class'::regclass and refobjid <> c.oid) end,
    'inheritsDefault', t.depth > t.listed::int,
    'rowType', case when not has_schema_privilege(t.typnamespace, 'usage') then format_type(c.reltype, -1) end,
    'type', json_build_object(
      'name', t.typname, 'isArray', t.listed, 'modifier', t.modifier,
      'cast', format_type(t.oid, -1) || case when t.listed then '[]' else '' end,
      'declared', format_type(a.atttypid, a.atttypmod),
      'looseCollation', (select concat(collnamespace::regnamespace, '.', quote_ident(collname))
        from pg_collation where oid = a.attcollation and not collisdeterministic),
      'isCompound', t.typtype in ('c', 'r', 'm') or t.typcategory = 'G',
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
      from step s, ${typeOfStep} y
      where y.typtype = 'd' or (not s.listed and y.oid = (select typarray from pg_type where oid = y.typelem)))
    select s.*, y.typname, y.typnamespace, y.typtype, y.typcategory from step s, ${typeOfStep} y order by s.depth desc limit 1) t
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped`

const uniques = `
  select json_agg(json_build_object(
    'name', (select relname from pg_class where oid = i.indexrelid),
    'columns', ${columnNames("c.oid", `(i.indkey::int2[])[0:i.indnkeyatts - 1] || ${mentionedIn("i.indexprs")}`)},
    'conditions', ${columnNames("c.oid", mentionedIn("i.indpred"))},
    'plain', i.indisvalid and i.indexprs is null and i.indpred is null and not i.indisexclusion,
    'partial', case when i.indisvalid and i.indexprs is null and not i.indisexclusion then pg_get_expr(i.indpred, i.indrelid) end,
    'primary', i.indisprimary and i.indisvalid, 'overlapping', i.indisexclusion, 'deferrable', not i.indimmediate))
  from pg_index i where i.indrelid = c.oid and (i.indisunique or i.indisexclusion)`

/** The name, and not the oid, so that a tenant's table keeps its id whichever tenant was described. */
const idOf = (oid: string): string => `coalesce(pg_partition_root(${oid}), ${oid}::regclass)::text`

// A key that points at a partitioned table is listed once more for each partition.
const foreignKeys = `
  select json_agg(json_build_object(
    'name', f.conname, 'target', ${idOf("f.confrelid")}, 'deferred', f.condeferred, 'deferrable', f.condeferrable,
    'followsKey', f.confupdtype = 'c',
    'actsOnDelete', f.confdeltype in ('c', 'n', 'd'), 'actsOnUpdate', f.confupdtype in ('c', 'n', 'd'),
    'columns', ${columnNames("f.conrelid", "f.conkey")},
    'targetColumns', ${columnNames("f.confrelid", "f.confkey")}) order by f.conname)
  from pg_constraint f where f.conrelid = c.oid and f.contype = 'f'
    and not exists (select from pg_constraint p where p.oid = f.conparentid and p.conrelid = f.conrelid)`

/** A view reads its tables with its owner's rights. */
const bindsOwner = `exists (
  select from pg_class t, pg_class v join pg_roles o on o.oid = v.relowner
  where t.oid = any(b.oids) and v.oid = any(b.oids) and v.relkind = 'v' and t.relrowsecurity
    and not (o.rolsuper or o.rolbypassrls) and (t.relforcerowsecurity or not pg_has_role(o.oid, t.relowner, 'usage')))`

/** The server accepts FOR UPDATE on a view with a set operation or WITH, or with no table, and then locks nothing. */
const escapesLocks = `cardinality(b.oids) = 1 or exists (
  select from pg_rewrite where ev_class = any(b.oids) and ev_type = '1' and ev_action::text ~ ':setOperations [{]|:cteList [(]')`

/** In a view that has a subquery, the results that are no plain column of a table. */
const fromSubqueries = `array(
  select m[1] from pg_rewrite, regexp_matches(ev_action::text, ':resname ([^ ]+) :ressortgroupref [0-9]+ :resorigtbl 0 ', 'g') m
  where ev_class = any(b.oids) and ev_type = '1' and ev_action::text ~ ':hasSubLinks true')`

/** Such a view reads the tables that it names with the role's own rights. Their partitions and children need none. */
const lacksBases = `c.relkind = 'v' and exists (select from pg_class v, lateral (${readBy("v.oid")}) x(oid)
  where v.oid = any(b.oids) and v.reloptions::text ~ 'security_invoker=(t|on|y|1)'
    and x.oid <> v.oid and not has_any_column_privilege(x.oid, 'select'))`

const hidesAllRows = `row_security_active(c.oid) and not exists (select from pg_policy, unnest(polroles) r
  where polrelid = c.oid and polcmd in ('r', '*') and case when r = 0 then true else pg_has_role(r, 'usage') end)`

// The bits of tgtype: 1 for each row, 2 before, 4 insert, 8 delete, 16 update, 64 instead of.
const interceptors = `
  select json_agg(json_build_object('name', name, 'kinds', kinds, 'isInstead', instead, 'isSilent', silent) order by name)
  from (
    select concat('the trigger "', tgname, '"'), tgtype & 64 > 0, false, array_remove(array[
      case when tgtype & 4 > 0 then 'insert' end, case when tgtype & 8 > 0 then 'delete' end,
      case when tgtype & 16 > 0 then 'update' end], null)
    from pg_trigger where tgrelid = any(b.oids) and not tgisinternal and tgenabled <> 'D' and tgtype & 1 > 0 and tgtype & 66 > 0
    union
    select concat('the rule "', rulename, '"'), true, ev_action::text !~ ':returningList [(]',
      array[case ev_type when '2' then 'update' when '3' then 'insert' else 'delete' end]
    from pg_rewrite where ev_class = any(b.oids) and ev_type <> '1' and is_instead and ev_enabled <> 'D'
  ) i(name, instead, silent, kinds)`

/** A transaction with a snapshot sees the columns as they were, but its statements run on what they are. */
const isOutdated = `current_setting('transaction_isolation') <> 'read committed' and exists (
  select from pg_attribute, txid_current_snapshot() s where attrelid = c.oid and xmax::text <> '0'
  and not txid_visible_in_snapshot((txid_snapshot_xmax(s) >> 32 << 32) + xmax::text::int8, s))`

const table = raw(
  `json_build_object(
  'id', ${idOf("c.oid")},
  'rootName', (select relname from pg_class where oid = coalesce(pg_partition_root(c.oid), c.oid)),
  'fingerprint', ${fingerprint},
  'isOutdated', ${isOutdated},
  'bases', array(select distinct ${idOf("o")} from unnest(b.oids) o),
  'references', array(select distinct ${idOf("confrelid")} from pg_constraint where conrelid = any(b.oids) and contype = 'f'),
  'interceptors', coalesce((${interceptors}), '[]'),
  'hasPolicies', exists (select from unnest(b.oids) o where row_security_active(o)) or c.relkind = 'v' and ${bindsOwner},
  'unreadable', array(select attname from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped
    and (not has_column_privilege(c.oid, attnum, 'select') or ${lacksBases})),
  'hidesRows', ${hidesAllRows},
  'canUpdate', has_table_privilege(c.oid, 'update') and has_table_privilege(c.oid, 'select'),
  'canLock', has_any_column_privilege(c.oid, 'update') and not (c.relkind = 'v' and (${escapesLocks})),
  'unlockedColumns', case when c.relkind = 'v' then ${fromSubqueries} else '{}' end,
  'watchedColumns', array(select distinct attname from pg_trigger join pg_attribute on attrelid = tgrelid and attnum = any(tgattr)
    where tgrelid = any(b.oids)),
  'cascadeDepth', (with recursive above(oid) as (select c.oid union
    select f.confrelid from pg_constraint f join above on f.conrelid = above.oid where f.confdeltype in ('c', 'n', 'd'))
    select count(*) - 1 from above), 'isView', c.relkind not in ('r', 'p'), 'isPartitioned', c.relkind = 'p',
  'columns', coalesce((${columns}), '[]'),
  'uniques', coalesce((${uniques}), '[]'),
  'foreignKeys', coalesce((${foreignKeys}), '[]'),
  'hasTriggers', c.relhasrules or exists (select from pg_trigger g where not g.tgisinternal and g.tgrelid = any(b.oids)),
  'hasStatementTriggers', exists (select from pg_trigger where tgrelid = any(b.oids) and tgenabled <> 'D' and tgtype & 1 = 0 and tgtype & 28 > 0),
  'triggerSource', (select string_agg(p.prosrc, ' ') from pg_trigger g join pg_proc p on p.oid = g.tgfoid
    where not g.tgisinternal and g.tgrelid = any(b.oids)),
  'hasDeferredChecks', exists (select from pg_trigger where tgrelid = c.oid and tginitdeferred),
  'cascadesDelete', exists (select from ${incomingKeys} and f.confdeltype in ('c', 'n', 'd')),
  'cascadingColumns', ${columnNames(
    "c.oid",
    `array(select unnest(f.confkey) from ${incomingKeys} and f.confupdtype in ('c', 'n', 'd'))`
  )}) from pg_class c, ${bases}`.replace(/\s+/g, " ")
)

/**
 * One row, with `more` columns. The leading word keeps plugins from parsing the description as JSON. The condition that
 * is always true makes the planner expect one table, so that it does not spend seconds on compiling the query.
 */
export function catalogQuery(names: ReadonlyArray<TableName>, more?: Template): Template {
  const list = textArray(names.map(qualified))
  return sql`/* rowbound: catalog */ select 'json' || (select coalesce(json_agg((select ${table} where c.oid = to_regclass(w.name)) order by w.position), '[]') from unnest(${list}::text::text[]) with ordinality w(name, position) where w.position + 0 = w.position)::text as tables${more === undefined ? raw("") : sql`, ${more}`}`
}

interface RawColumn extends Omit<ColumnInfo, "type" | "nextDefault" | "inlineDefault" | "defaultSamples"> {
  readonly type: Omit<ColumnType, "family" | "looseEquality" | "conversion">
  /** The table's own type, if the role may not name the column's. */
  readonly rowType: string | null
  readonly identity: boolean | null
  readonly default: string | null
  /** The oid of a sequence that the default names. */
  readonly sequence: number | null
}

interface RawTable extends Omit<TableInfo, "columns" | "name" | "schema" | "triggerWords"> {
  readonly triggerSource: string | null
  readonly columns: ReadonlyArray<RawColumn>
  readonly isOutdated: boolean
}

/** In the order of `names`, with undefined for a table that does not exist. */
export function tablesFrom(row: Row, names: ReadonlyArray<TableName>): ReadonlyArray<TableInfo | undefined> {
  const found: ReadonlyArray<RawTable | null> = JSON.parse(String(row.tables).slice("json".length))
  return names.map((name, index) => {
    const info = found[index]
    if (!info) return undefined
    if (info.isOutdated) throw changedMeanwhile(undefined)
    const { triggerSource, columns, ...rest } = info
    const triggerWords = new Set(triggerSource?.toLowerCase().match(/[\p{L}\d_]+/gu))
    return {
      ...rest,
      schema: name.schema,
      name: name.name,
      triggerWords,
      columns: columns.map((it) => columnFrom(it, name))
    }
  })
}

/** Reads a text into one field of an empty row. Spelling that row out keeps NOT NULL domains from checking it. */
const viaRow = (rowType: string, column: string): ColumnType["conversion"] => [
  `(json_populate_record(row((null::${rowType}).*)::${rowType}, json_build_object(${stringLiteral(column)}, `,
  `))).${quote(column)}`
]

function columnFrom(
  { type, identity, default: expression, sequence, rowType, ...column }: RawColumn,
  table: TableName
): ColumnInfo {
  const family = type.labels === null ? familyOf(type.name) : "other"
  const comparedByText = type.labels !== null || !["other", "float", "json"].includes(family)
  const ownSequence = `pg_get_serial_sequence(${stringLiteral(qualified(table))}, ${stringLiteral(column.name)})`
  const columnType = {
    ...type,
    family,
    conversion: rowType === null ? null : viaRow(rowType, column.name),
    looseEquality: type.looseCollation !== null || type.isArray || type.name === "citext" || !comparedByText
  }
  const nextDefault = identity ? `nextval(${ownSequence})` : withSequenceOid(expression, sequence)
  return {
    ...column,
    nextDefault,
    inlineDefault: inlineDefault({ ...column, nextDefault, type: columnType }),
    defaultSamples: defaultSamples(expression, identity !== null, columnType),
    type: columnType
  }
}
