export const skipped = [
  {
    suite: "a value that the database computes",
    tests: ["is never cut to fit its column"],
    because: "SQLite does not limit the length of text."
  },
  {
    suite: "parameters",
    tests: [
      "each arrives as it was given, whatever type the server infers",
      "a migration that changes a column's type changes how its parameter is read"
    ],
    because: "SQLite infers no type for a parameter."
  },
  {
    suite: "parameters",
    tests: ["they arrive in CALL, EXPLAIN, CREATE TABLE AS and a unit's setup"],
    because: "SQLite has no procedures. The other statements have a test of their own."
  },
  {
    suite: "results",
    tests: ["text", "int4", "bool"].map((type) => `a NULL inside ${type}[] is never read as a value`),
    because: "SQLite has no arrays."
  },
  {
    suite: "a failure on the host's own db",
    host: "drizzle",
    because: "On SQLite, the `db` that Drizzle's `query` callback gets only builds queries."
  },
  {
    suite: "fromTable",
    tests: ["a column whose codec only Drizzle can apply is refused by name"],
    because: "Drizzle has codecs only for PostgreSQL's types."
  },
  {
    suite: "fromTable",
    tests: ["takes `xmin` as the version, although the table does not declare it"],
    because: "SQLite has no `xmin`."
  },
  {
    suite: "flush order",
    tests: ["a tree whose keys only a trigger can give is inserted level by level"],
    because: "SQLite's triggers cannot change a row before it is stored."
  },
  {
    suite: "flush order",
    tests: ["two rows swap values that are not null unique deferrable"],
    because: "SQLite cannot defer a unique constraint."
  },
  {
    suite: "handwritten SQL",
    tests: ["only real parameters are bound"],
    because: "The quoting is PostgreSQL's. SQLite's has a test of its own."
  },
  { suite: "functions and procedures", because: "SQLite has no stored functions or procedures." },
  { suite: "a function's single values", because: "SQLite has no stored functions or procedures." },
  {
    suite: "a row that changes by another route",
    tests: ["a write through a streamed function reaches the tracked entity and the cache"],
    because: "SQLite has no stored functions or procedures."
  },
  {
    suite: "a row that changes by another route",
    tests: ["a write through its partition reaches the tracked entity and the cache"],
    because: "SQLite has no partitions."
  },
  { suite: "a table with inheriting children", because: "SQLite's tables cannot inherit." },
  {
    suite: "Kysely's setup",
    tests: ["where the plugin has renamed keys for good, the error gives the cause and the remedy"],
    because: "SQLite gives JSON as text, whose keys CamelCasePlugin leaves alone."
  },
  {
    suite: "a commit of one statement",
    tests: [
      "timestamptz not null default now()",
      "uuid not null default gen_random_uuid()",
      "text not null default 'it''s new'",
      "text not null default md5('a')",
      "numeric(5, 2) not null default 0",
      "jsonb not null default '{}'",
      "bool not null default false",
      "int8 generated always as identity"
    ].map((column) => `is used for the default of ${column}`),
    because: "SQLite has no round trips to save, so every write has a transaction."
  },
  {
    suite: "a commit of one statement",
    tests: [
      "int8 generated always as identity (start 9007199254740993)",
      "int generated always as identity (minvalue -9)",
      "char(3) not null",
      "numeric(5, 2) not null default 0.999",
      "timestamptz not null"
    ].map((column) => `nothing is stored if a column of ${column} gives back what its field refuses`),
    because: "SQLite has no identity columns, and its types do not pad, round or respell these values."
  },
  {
    suite: "a commit of one statement that must wait",
    tests: ["for a lock moves into a transaction, so that the unit can still be stopped"],
    because: "SQLite has no row locks."
  },
  {
    suite: "after a migration by another process",
    tests: ["a type that the old statement does not fit is no failure either"],
    because: "SQLite has no enums, and its statements name no types."
  },
  { suite: "a migration during a transaction", because: "SQLite has only one write transaction at a time." },
  {
    suite: "new rows",
    tests: ["serial", "int generated always as identity"].map(
      (key) => `with ${key} keys may form a deferred cycle across tables`
    ),
    because: "SQLite cannot draw a generated key before its row is inserted."
  }
]
