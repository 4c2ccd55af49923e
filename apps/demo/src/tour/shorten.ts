/** On SQLite, each column is read through a CASE on its type, and batches travel as JSON. */
const withoutSqliteGuards = (sql: string) =>
  sql
    .replace(/case typeof\(([\w.]+)\).*? end\b/g, "$1")
    .replace(/\+?cast\((\?|value ->> \d+) as \w+\)/g, "$1")
    .replace(/\browbound (\w+)/g, "rowbound_$1")
    .replace(/select key \+ 1 as rowbound_n, .*? from json_each/g, "select … from json_each")

/** Leaves out what would bury the shape of a statement. */
export const shorten = (sql: string) =>
  withoutSqliteGuards(sql.replace(/\s+/g, " ").replaceAll('"', ""))
    .replace(/::\w+(\[\])?/g, "")
    .replace(/\b(select|returning) (?:[\w.]+(?: as \w+)?, )+[\w.]+(?: as \w+)?(?![\w.(])/g, "$1 …")
    .trim()
