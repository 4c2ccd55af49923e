/** Roles belong to the whole server, so tests share this one. It has only the rights that a test grants. */
export const appRole = "rowbound_app"

export const createRole = (name: string) =>
  `do $$ begin create role ${name}; exception when duplicate_object or unique_violation then end $$`

export const asApp = { settings: { role: appRole } }

/** Opens a database in whose schema the role may look names up. */
export async function openForApp(open, ddl: string, options?) {
  const database = await open(createRole(appRole), options)
  await database.exec(`grant usage on schema ${database.schema} to ${appRole}; ${ddl}`)
  return database
}
