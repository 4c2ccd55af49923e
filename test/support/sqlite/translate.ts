const series = (from: string, to: string, name: string) =>
  `from (with recursive series (${name}) as (select ${from} union all select ${name} + 1 from series where ${name} < ${to}) select * from series)`

/** Each pair is a spelling of PostgreSQL's, and SQLite's for the same thing. */
const spellings: [RegExp, string][] = [
  [/\b(big)?serial primary key/g, "integer primary key autoincrement"],
  [/\b(big)?int generated (always|by default) as identity primary key/g, "integer primary key autoincrement"],
  [/\bdefault now\(\)/g, "default (strftime('%Y-%m-%dT%H:%M:%fZ'))"],
  [/::(int|text|bigint|int8|int4)\b(?!\[)/g, ""],
  [/\bfrom generate_series\((\d+), (\d+)\) (?!where\b|order\b)(\w+)/g, series("$1", "$2", "$3")],
  [/\bfrom generate_series\((\d+), (\d+)\)/g, series("$1", "$2", "generate_series")],
  [/(^|\bas )table (\w+)/g, "$1select * from $2"],
  [/\bindex on (\w+) \((\w+)/g, "index $1_$2_idx on $1 ($2"]
]

/** The suite's own SQL is written for PostgreSQL. This respells what is common in it, and a test spells out the rest. */
export const toSqlite = (text: string): string =>
  spellings.reduce((result, [pattern, spelling]) => result.replace(pattern, spelling), text)
