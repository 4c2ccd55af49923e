import * as Effect from "effect/Effect"
import type { HostTraits, TableName } from "../../base/catalog.ts"
import { assumedTraits } from "../../base/catalog.ts"
import { DefinitionError, QueryError, ValidationError } from "../../base/errors.ts"
import type { Failure, Work } from "../../base/failure.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Catalog, Send } from "../../dialect.ts"
import { textOf, unfitDriver } from "../common/driver-errors.ts"
import { changeTo, fingerprintOf, schemaTable } from "./fingerprint.ts"
import { describer, type Located, type RawSchema, type RawTable, type SqliteTable } from "./tables.ts"
import { foldedName } from "./types.ts"

const sampleText = ` {"a": 1} \\ ' é😀`
const sampleReal = 0.1 + 0.2

/** Constants that show what the driver and the host's plugins do to values. `unhex` is the newest function in use. */
const probes = sql`${sampleText} as text, ${sampleReal} as real, ${null} as "nothing", hex(unhex('00')) as bytes, '[1]' as plain, '{"a_b": 1}' as document, 1 as snake_name, ' ' || json_array(0.1 + 0.2) as nested`

function traitsFrom(row: Row | undefined): HostTraits {
  if (row?.tables === undefined) throw unfitDriver("it gives no rows, or none with a property for each column")
  if (row.text !== sampleText || row.real !== sampleReal || row.nothing !== null)
    throw unfitDriver("it alters parameters or results")
  const { document } = row
  return {
    ...assumedTraits("utc"),
    renamesColumns: !("snake_name" in row),
    renamesJsonKeys: typeof document === "object" && document !== null && !("a_b" in document),
    parsesJsonText: typeof row.plain !== "string",
    roundsFloatsInJson: JSON.parse(String(row.nested))[0] !== sampleReal,
    hidingCalls: new Set()
  }
}

/** The leading space keeps plugins from parsing a description. A name with no schema means the first that has it. */
const locating = (names: ReadonlyArray<TableName>): Template =>
  sql`/* rowbound: catalog */ select ' ' || (select json_group_array(json_object('database', t.schema, 'name', t.name, 'type', t.type, 'withoutRowid', t.wr, 'strict', t.strict)) from pragma_table_list t where t.name collate nocase in (select value from json_each(${JSON.stringify(names.map(({ name }) => name))}))) as tables, ${probes}`

const compact = (text: string): Template => raw(text.replace(/\s+/g, " "))

function describing(database: string, tables: ReadonlyArray<Located>): Template {
  const master = schemaTable(database)
  const objects = sql`select json_group_array(json_object('type', type, 'name', name, 'table', tbl_name, 'sql', sql)) from ${master} where sql is not null`
  // A foreign key may leave the parent's columns out, or spell them in another case.
  const references = sql`${compact(`select json_group_array(json_object('child', s.name, 'id', f.id, 'position', f.seq,
    'parent', f."table", 'from', f."from", 'onUpdate', f.on_update, 'onDelete', f.on_delete,
    'to', (select p.name from pragma_table_xinfo(f."table", d.name) p
      where iif(f."to" is null, p.pk = f.seq + 1, p.name = f."to" collate nocase))))`)} from ${master} s, pragma_foreign_key_list(s.name, d.name) f where s.type = 'table' and instr(lower(s.sql), 'references')`
  const details = compact(`'columns', json((select json_group_array(json_object('name', c.name, 'type', c.type,
      'required', c."notnull", 'default', c.dflt_value, 'keyPosition', c.pk, 'hidden', c.hidden))
      from pragma_table_xinfo(w.value ->> 0, d.name) c)),
    'uniques', json((select json_group_array(json_object('name', i.name, 'origin', i.origin,
      'parts', json((select json_group_array(json_array(x.seqno, x.name, x.coll)) from pragma_index_xinfo(i.name, d.name) x where x.key))))
      from pragma_index_list(w.value ->> 0, d.name) i where i."unique"))`)
  const wanted = JSON.stringify(tables.map(({ name, type }) => [name, type === "view" ? "" : name]))
  const described = sql`select json_group_object(w.value ->> 0, json_object('fingerprint', ${fingerprintOf(database, raw("(w.value ->> 1)"))}, ${details})) from json_each(${wanted}) w`
  return sql`/* rowbound: catalog */ select ' ' || json_object('objects', json((${objects})), 'references', json((${references})), 'enforcesKeys', (select * from pragma_foreign_keys), 'tables', json((${described}))) as description from (select ${database} as name) d`
}

function explained(failure: Failure): Failure {
  if (!(failure instanceof QueryError)) return failure
  const cause = failure.original()
  // The statement binds none of the user's values, so the driver's own words can be shown.
  if (failure.code === undefined) return unfitDriver(`a test statement threw ${cause}`)
  if (!/no such (function|table): (unhex|json|pragma_)/.test(textOf(cause, "message") ?? "")) return failure
  return new DefinitionError({
    subject: "SQLite",
    message: "Rowbound needs SQLite 3.41 or later, with its JSON functions."
  })
}

const firstRow = (send: Send, query: Template): Work<Row | undefined> =>
  Effect.map(Effect.mapError(send({ kind: "raw", sql: query }), explained), ({ rows }) => rows[0])

export const readCatalog = Effect.fnUntraced(function* (names: ReadonlyArray<TableName>, send: Send) {
  const row = yield* firstRow(send, locating(names))
  const traits = traitsFrom(row)
  const found: Array<Located> = JSON.parse(String(row?.tables))
  // They come in the order in which they were attached, but SQLite looks among the temporary ones first.
  found.sort((a, b) => Number(b.database === "temp") - Number(a.database === "temp"))
  const places = names.map(({ schema, name }) =>
    found.find(
      (it) => foldedName(it.name) === foldedName(name) && foldedName(schema ?? it.database) === foldedName(it.database)
    )
  )
  const tables: Array<SqliteTable | undefined> = names.map(() => undefined)
  for (const database of new Set(places.flatMap((it) => it?.database ?? []))) {
    const wanted = found.filter((it) => it.database === database && places.includes(it))
    const answer = yield* firstRow(send, describing(database, wanted))
    const schema: RawSchema & { readonly tables: Record<string, RawTable> } = JSON.parse(String(answer?.description))
    const describe = describer(schema)
    places.forEach((place, index) => {
      const raw = place?.database === database ? schema.tables[place.name] : undefined
      // It may have been dropped between the two statements.
      if (raw?.columns.length) tables[index] = describe(names[index] as TableName, place as Located, raw)
    })
  }
  return { tables, traits }
})

export const catalog: Catalog = {
  read: (names, _zone, send) => readCatalog(names, send),
  changeTo,
  placeOf(settings) {
    if (Object.keys(settings).length === 0) return ""
    throw new ValidationError({
      field: "settings",
      message: "SQLite has no settings that last for one transaction. Send a pragma with the option `setup`."
    })
  },
  askPlace: () => Effect.succeed("")
}
