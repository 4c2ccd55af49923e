import { join, raw, sql, type Template } from "../../base/template.ts"
import { quote } from "./literals.ts"

/** The value of OpenTelemetry's `db.system.name`. */
export const systemName = "postgresql"

export const isolationLevels = ["read committed", "repeatable read", "serializable"] as const

export type Isolation = (typeof isolationLevels)[number]

/** A statement of its own, because Kysely's PGlite dialect ignores the settings given to BEGIN. */
export function transactionMode(isolation: Isolation | undefined, readOnly: boolean): Template | undefined {
  const modes = [
    ...(isolation === undefined ? [] : [`isolation level ${isolation}`]),
    ...(readOnly ? ["read only"] : [])
  ]
  return modes.length === 0 ? undefined : raw(`set transaction ${modes.join(", ")}`)
}

export const localSettings = (settings: ReadonlyArray<readonly [string, string]>): Template | undefined =>
  settings.length === 0
    ? undefined
    : sql`select ${join(
        settings.map(([name, value]) => sql`set_config(${name}::text, ${value}::text, true)`),
        ", "
      )}`

export const savepoint = (name: string): Template => raw(`savepoint ${quote(name)}`)

export const releaseSavepoint = (name: string): Template => raw(`release savepoint ${quote(name)}`)

export const rollbackToSavepoint = (name: string): Template => raw(`rollback to savepoint ${quote(name)}`)

export const declareCursor = (name: string): readonly [string, string] => [
  `declare ${quote(name)} no scroll cursor for `,
  "\n"
]

export const fetchRows = (name: string, count: number | "all"): string => `fetch ${count} from ${quote(name)}`

export const closeCursor = (name: string): Template => raw(`close ${quote(name)}`)

/** Around a query, this lists its column names with any repeats, and the join on false keeps it from running. */
export const describeColumns = [
  `/* rowbound: column names */ select json_object_keys(row_to_json(r)) as name from (select q.* from (select) o left join (`,
  `\n) q on false) r`
] as const

export const takesLocks = (text: string): boolean => /\bfor\s+(update|share|no\s+key|key\s+share)\b/i.test(text)

export const render = ({ strings }: Template): string =>
  strings.reduce((text, part, index) => `${text}$${index}${part}`)
