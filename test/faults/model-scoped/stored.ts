/** Plain SQL on another connection: it fills the tables, and compares them with the reference. */
import { isDeepStrictEqual } from "node:util"
import { addressOf } from "./reference.ts"
import { firstRows, types } from "./schema.ts"
import { stateOf } from "./trial.ts"

const allTypes = Object.values(types)

const literals = (type, { id, orgId, ownerId, isDeleted }) =>
  `(${id}, ${orgId}, 'a', 0, ${isDeleted ? "'2020-01-01T00:00:00.000Z'" : "null"}${type.owner ? `, ${ownerId}` : ""}${type.isVersioned ? ", 1" : ""})`

export const resetSql = [
  ...allTypes.toReversed().map(({ table }) => `delete from ${table}`),
  ...allTypes.map((type) => `insert into ${type.table} values ${firstRows.map((row) => literals(type, row))}`)
].join("; ")

const everything = `select ${allTypes.map(({ table }) => `(select json_agg(t) from ${table} t) as ${table}`)}`

const readTables = async (database) =>
  database.isSqlite
    ? Object.fromEntries(allTypes.map(({ table }) => [table, database.rows(`select * from ${table}`)]))
    : (await database.rows(everything))[0]

/** Checks all that the tables hold but for the versions, and gives those by address. */
async function checkRows(trial) {
  const tables = await readTables(trial.database)
  const [stored, versions] = [{}, {}]
  for (const type of allTypes)
    for (const { id, org_id, owner_id, deleted_at, version, ...values } of tables[type.table] ?? []) {
      const owner = type.owner && { ownerId: owner_id }
      stored[addressOf(type, id)] = { id, orgId: org_id, isDeleted: deleted_at !== null, ...values, ...owner }
      versions[addressOf(type, id)] = version
    }
  for (const address of new Set([...Object.keys(stored), ...trial.reference.rows.keys()])) {
    const row = trial.reference.rows.get(address)
    const expected = row && !row.purgedBy ? stateOf(row) : undefined
    const details = () => [address, stored[address], expected]
    trial.check(isDeepStrictEqual(stored[address], expected), "a wrong row is stored", details)
  }
  return { stored, versions }
}

/** How far a version rises depends on the flushes, but whether it rises mostly does not. */
function checkVersion(trial, row, version: number): void {
  const { rows, time } = trial.reference.savepoints[0]
  const before = rows.get(row.address)
  const details = () => [`${row.address}: version ${row.version} became ${version}`]
  if (before?.life === row.life) {
    const mustRise = row.mustRise || !isDeepStrictEqual(stateOf(before), stateOf(row))
    trial.check(row.writtenAt > time || version === row.version, "the version of an unchanged row moved", details)
    trial.check(!mustRise || version > row.version, "the version of a changed row did not rise", details)
  }
  for (const copy of trial.copies.values()) {
    const isLatest = copy.life === row.life && copy.seenAt > Math.max(time, row.writtenAt) && !copy.undone
    trial.check(
      !(isLatest && copy.isStored) || copy.version === version,
      "a stored entity has the wrong version",
      details
    )
  }
}

/** After a commit or a rollback, the tables hold what the reference does. That then takes their version numbers. */
export async function checkStored(trial) {
  const { reference } = trial
  const { stored, versions } = await checkRows(trial)
  for (const row of reference.rows.values()) {
    if (!row.type.isVersioned || row.purgedBy) continue
    checkVersion(trial, row, versions[row.address])
    reference.amend(row, { version: versions[row.address], mustRise: false })
  }
  reference.savepoints = [reference.snapshot()]
  trial.commits.push(stored)
}
