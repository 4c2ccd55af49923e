import type { ParameterNames, SqlArguments } from "../../packages/core/src/sql/parameter-names.ts"
import * as Sql from "../../packages/core/src/sql/sql-namespace.ts"

type Same<A, B> = [A, B] extends [B, A] ? true : false
declare function names<Text extends string>(text: Text): <Expected>(same: Same<ParameterNames<Text>, Expected>) => void
declare function run<Text extends string>(text: Text, ...args: SqlArguments<Text>): void

names("select :a, :author.name, (:b_2)")<"a" | "author" | "b_2">(true)
names(":first")<"first">(true)
names("select 1")<never>(true)
names("select ':a', 'it''s :b', \":c\", $$ :d $$, $x$ $$ :e $x$, :yes")<"yes">(true)
names("select 1 -- it's :a\n, :yes /* \" :b */ -- :c")<"yes">(true)
names("select 1 -- :a\r\n, :yes -- :b\r, :also")<"yes" | "also">(true)
names("select x::int, :a::text, f(b := 1), doc->>:key, doc ? :has")<"a" | "key" | "has">(true)
names("select a[1:2], a[lo:hi], a[: hi], a[:2], a[:from:to], array[:x, :y]")<"from" | "x" | "y">(true)
names("select :größe, a[é:hi]")<"größe">(true)
names("select E'\\' :a', :b")<string>(true)
names("select /* /* */ :a */ :b")<string>(true)

run("select 1")
run("select :id", { id: 1 })
run("select :id", { id: null, other: 2 })
run("select $1, $2", [1, 2])
run("select E'\\' :a'")
// @ts-expect-error no parameters
run("select :id")
// @ts-expect-error a missing name
run("select :id, :name", { id: 1 })
// @ts-expect-error an array for names
run("select :id", [1])
// @ts-expect-error an object for positions
run("select $1", { id: 1 })
// @ts-expect-error names before the part that is not followed are still demanded
run("select :id, E'\\''", {})
// @ts-expect-error a missing name in a fragment
Sql.of("id = :id", { di: 1 })
// @ts-expect-error a look-alike is no fragment
Sql.join([{}])

class Filter {
  get id(): number {
    return 1
  }
}
run("select :id", new Filter())

declare const wide: string
declare const partlyKnown: `select ${string} :a`
run(wide)
run(wide, { any: 1 })
run(wide, [1])
run(wide, new Filter())
run(partlyKnown)

type Ten<Text extends string> = `${Text}${Text}${Text}${Text}${Text}${Text}${Text}${Text}${Text}${Text}`
declare const long: `select ${Ten<Ten<"coalesce(:a, 'x:y')::text as \"c\", -- :n\n ">>} :last`
names(long)<"a" | "last">(true)
declare const pastTheBudget: `select ${Ten<Ten<Ten<":a, ">>>} :last`
names(pastTheBudget)<string>(true)
run(pastTheBudget, { a: 1, last: 2 })
