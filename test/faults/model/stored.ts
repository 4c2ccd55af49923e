/** Plain SQL on another connection: it fills the tables, reads them, and compares them with the reference. */
import { mayBeWritten } from "./reference/state.ts"
import { dateColumns, firstRows, tables } from "./schema.ts"

export const sqlName = (column: string) => column.replace(/\.|(?=[A-Z])/g, "_").toLowerCase()

const literal = (value) => (typeof value === "string" ? `'${value}'` : String(value))

function insert(table: string, values): string {
  const columns = Object.keys(values).map(sqlName)
  return `insert into ${table} (${columns}) values (${Object.values(values).map(literal)})`
}

export const resetSql = [
  ...["clock", ...Object.keys(tables).reverse()].map((table) => `delete from ${table}`),
  ...Object.entries(firstRows).flatMap(([table, rows]) =>
    rows.flatMap(({ chime, ...values }) => [
      insert(table, values),
      ...(chime ? [insert("clock", { id: values.id, chime })] : [])
    ])
  )
].join("; ")

const source = (table: string) => (table === "gadget" ? "(select * from gadget left join clock using (id))" : table)

const everything = {
  name: "everything",
  text: `select ${Object.keys(tables).map((table) => `(select json_agg(t) from ${source(table)} t) as ${table}`)}`
}

const layouts = Object.entries(tables).map(([table, { key, defaults }]) => {
  const columns = [...new Set([...key, ...Object.keys(defaults)])]
  return { table, key, columns: columns.map((column) => [column, sqlName(column)]) }
})

/** SQLite holds JSON and lists as text. */
const parsed = (row) => (row.meta ? { ...row, meta: JSON.parse(row.meta), labels: JSON.parse(row.labels) } : row)

async function readTables(database) {
  if (!database.isSqlite) return (await database.rows(everything))[0]
  const read = (table: string) => database.rows(`select * from ${source(table)}`).map(parsed)
  return Object.fromEntries(Object.keys(tables).map((table) => [table, read(table)]))
}

/** The committed rows by address, with their values in the reference's form. */
async function readStored({ database, keys }) {
  const all = await readTables(database)
  const stored = new Map()
  for (const { table, key, columns } of layouts)
    for (const row of all[table] ?? []) {
      const values = {}
      for (const [column, name] of columns)
        values[column] = keys.encode(
          column,
          row[name] && dateColumns.includes(column) ? new Date(row[name]) : row[name]
        )
      stored.set(`${table} ${key.map((column) => values[column])}`, { values, version: row.version })
    }
  return stored
}

function checkRows(trial, stored, rows): void {
  for (const address of stored.keys())
    trial.check(rows.has(address), "a row is stored that should not be", () => [address, stored.get(address).values])
  for (const [address, row] of rows) {
    trial.check(stored.has(address), "a row is missing", () => [address, row.values])
    for (const [column, value] of Object.entries(stored.get(address).values))
      trial.check(value === row.values[column], "a wrong value is stored", () => [
        `${address}: ${column} is ${value}, and should be ${row.values[column]}`
      ])
  }
}

/** How far a version rises depends on the flushes, but whether it rises mostly does not. */
function checkVersion(trial, row, version: number): void {
  const { committed } = trial.reference
  const before = committed.rows.get(row.address)
  const changes = trial.reference.historyOf(row.id, committed.time).filter(mayBeWritten)
  const start = before?.id === row.id ? before.version : 1
  const details = () => [`${row.address}: version ${start} became ${version}`]
  trial.check(changes.length > 0 || version === start, "the version of an unchanged row moved", details)
  const isChanged = before?.id === row.id && changes.some(({ column }) => row.values[column] !== before.values[column])
  const mustRise = isChanged && changes.every(({ type }) => type.isVersioned)
  trial.check(mustRise ? version > start : version >= start, "the version of a changed row did not rise", details)
}

function checkKeyOrder(trial, table: string): void {
  const { reference, keys } = trial
  const rows = reference.rowsOf(table).filter(({ values, hasWaited }) => typeof values.id === "string" && !hasWaited)
  const names = rows.sort((a, b) => a.id - b.id).map(({ values }) => values.id)
  const isAscending = names.every((name, at) => at === 0 || keys.toNumber(names[at - 1]) < keys.toNumber(name))
  trial.check(isAscending, "generated keys are not in the order of adding", () => [
    names.map((name) => `${name} = ${keys.toNumber(name)}`).join(", ")
  ])
}

/** After a commit, the tables hold what the unit saw. The reference then takes their version numbers. */
export async function checkCommit(trial) {
  const { reference } = trial
  trial.keys.learnFromPendingRows()
  const stored = await readStored(trial)
  checkRows(trial, stored, reference.rows)
  for (const row of [...reference.rows.values()].filter(({ table }) => tables[table].isVersioned)) {
    const { version } = stored.get(row.address)
    checkVersion(trial, row, version)
    reference.amend(row, { version })
  }
  for (const table in tables) checkKeyOrder(trial, table)
  reference.scopes = [reference.snapshot()]
  trial.commits.push(new Map([...stored].map(([address, { values }]) => [address, values])))
  trial.count("commits")
}

/** After a rollback, the tables are as the last commit and the rivals left them. */
export async function checkNothingStored(trial) {
  const stored = await readStored(trial)
  const { rows } = trial.reference.committed
  checkRows(trial, stored, rows)
  for (const [address, { version }] of rows)
    trial.check(stored.get(address).version === version, "a version moved without a commit", () => [address])
}
