/** Each pair is a spelling of PostgreSQL's, and SQLite's for the same thing. */
const spellings: [RegExp, string][] = [
  [/\b(big)?serial primary key/g, "integer primary key autoincrement"],
  [/\b(big)?int generated (always|by default) as identity primary key/g, "integer primary key autoincrement"],
  [/\bdefault now\(\)/g, "default (strftime('%Y-%m-%dT%H:%M:%fZ'))"],
  [/::(int|text|bigint|int8|int4)\b(?!\[)/g, ""]
]

/** The suite's own SQL is written for PostgreSQL. This respells what is common in it, and a test spells out the rest. */
export const toSqlite = (text: string): string =>
  spellings.reduce((result, [pattern, spelling]) => result.replace(pattern, spelling), text)
