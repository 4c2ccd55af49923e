import { describe, expect, test } from "vitest"
import { LimitExceeded, ParameterError } from "../../packages/core/src/base/errors.ts"
import { raw } from "../../packages/core/src/base/template.ts"
import { postgres } from "../../packages/core/src/dialects/postgres/dialect.ts"
import { type BindContext, bind, latePayloads, parameterNames } from "../../packages/core/src/sql/bind.ts"
import { type Fragment, lateFragment } from "../../packages/core/src/sql/fragment.ts"
import * as Sql from "../../packages/core/src/sql/sql-namespace.ts"

class Box {
  constructor(readonly content: unknown) {}
}

const context: BindContext = {
  parameters: postgres.parameters,
  dateText: (date) => date.toISOString(),
  convert: (value) => (value instanceof Box ? value.content : value),
  late: (payload) => raw(`late_${payload}`)
}

function bound(query: string | Fragment, params?: object): ReadonlyArray<unknown> {
  const { strings, values } = bind(query, params, context)
  return [strings.join("?"), ...values]
}

function refusal(query: string | Fragment, params?: object): ParameterError {
  try {
    bind(query, params, context)
  } catch (error) {
    if (error instanceof ParameterError) return error
    throw error
  }
  throw new Error("The query was accepted")
}

describe("binding", () => {
  test("binds each use of a name or position", () => {
    expect(bound("select :a, :b.c, :a", { a: 1, b: { c: null } })).toEqual(["select ?, ?, ?", "1", null, "1"])
    expect(bound("select $2, $1, $2", ["x", true])).toEqual(["select ?, ?, ?", "true", "x", "true"])
  })

  test("converts the parameters, each holder, each value and each element", () => {
    const params = new Box({ a: new Box({ b: new Box(1) }), list: [new Box("x")] })
    expect(bound("select :a.b in (:list)", params)).toEqual(["select ? = any(?)", "1", '{"x"}'])
  })

  test("reads getters and an own __proto__, but nothing inherited from Object", () => {
    class Filter {
      get id(): number {
        return 7
      }
    }
    expect(bound("select :id", new Filter())).toEqual(["select ?", "7"])
    expect(bound("select :__proto__", JSON.parse('{"__proto__":"x"}'))).toEqual(["select ?", "x"])
    for (const name of ["toString", "__proto__", "constructor.name"]) {
      expect(refusal(`select :${name}`, new Filter()).parameter).toBe(name)
    }
  })

  test("leaves text that can be appended to", () => {
    expect(bound("select 1;; -- done")).toEqual(["select 1"])
    expect(bound("select 1 -- one")).toEqual(["select 1 -- one\n"])
  })

  test("takes a routine body as one statement", () => {
    const text = "create function f() returns int begin atomic select case when true then 1 end; end"
    expect(bound(`${text};`)).toEqual([text])
  })

  test("lists names and late payloads ahead of binding", () => {
    expect(parameterNames("select :a.b, ':x', :c, :a.b")).toEqual(["a.b", "c"])
    const params = { list: Sql.join([lateFragment(1), Sql.of("$1", [lateFragment(2)])]), unused: lateFragment(3) }
    expect(latePayloads("select :list", params, postgres.parameters.parse)).toEqual([1, 2])
    expect(bound("select :list", params)).toEqual(["select late_1, late_2"])
  })
})

describe("lists", () => {
  test("take one parameter at any length", () => {
    expect(bound("select a in (:x), a NOT IN ( :x )", { x: [] })).toEqual([
      "select a = any(?), a <> all(?)",
      "{}",
      "{}"
    ])
    expect(bound("select a in (:x)", { x: Array.from({ length: 100_000 }, (_, n) => n) })).toHaveLength(2)
    expect(bound("select a in (:x)", { x: Sql.typed(new Set(["a"]), "char(1)") })).toEqual([
      "select a = any(cast(? as bpchar[]))",
      '{"a"}'
    ])
  })

  test("write out a few tuples, and send many as one array per column", () => {
    expect(bound("select (a, b) in (:x)", { x: [[1, "p"]] })).toEqual(["select (a, b) in ((?, ?))", "1", "p"])
    expect(bound("select (a, f(b, c)) in (:x)", { x: Array(100_000).fill([1, 2]) })[0]).toBe(
      "select (a, f(b, c)) in (select * from unnest(case when false then array[a] else ? end, " +
        "case when false then array[f(b, c)] else ? end))"
    )
  })
})

describe("fragments", () => {
  test("are inlined with their own parameters", () => {
    const where = Sql.join([Sql.of("a = :v -- first", { v: 1 }), Sql.empty, Sql.of("b = $1", [2])], " and ")
    expect(bound("select * from :table where :where", { table: Sql.identifier("s", 'a"b'), where })).toEqual([
      'select * from "s"."a""b" where a = ? -- first\n and b = ?',
      "1",
      "2"
    ])
  })

  test("never fuse with the text around them", () => {
    expect(bound("select 1-:none:: int, 1-:minus", { none: Sql.empty, minus: Sql.of("-1") })).toEqual([
      "select 1- :: int, 1- -1"
    ])
  })

  test("keep the values they were made with, and cannot come from JSON", () => {
    const params = { v: 1 }
    const fragment = Sql.of("select :v", params)
    params.v = 2
    expect(bound(fragment)).toEqual(["select ?", "1"])
    expect(bound("select :v", { v: { kind: "text", text: "1" } })).toEqual(["select ?", '{"kind":"text","text":"1"}'])
  })

  test.each([
    ["VARCHAR(2)", "varchar"],
    ["character", "bpchar"],
    ['"char"', "text"],
    ["bit(3)[]", "varbit[]"],
    ["numeric(5, 2)", "numeric"],
    ["timestamp(0) with time zone", "timestamp with time zone"],
    ['shop."Status"', 'shop."Status"']
  ])("the type %s is cast as %s", (type, cast) => {
    expect(bound("select :v", { v: Sql.typed(null, type) })).toEqual([`select cast(? as ${cast})`, null])
  })
})

describe("refusals", () => {
  test.each<[string | Fragment, object | undefined, RegExp]>([
    ["select :a", {}, /:a is missing/],
    ["select :a.b", { a: null }, /:a.b is missing/],
    ["select :a", [1], /as an object/],
    ["select $1", { a: 1 }, /as an array/],
    ["select $1", [1, 2], /takes 1 .* given 2/],
    ["select ?", [1], /takes 0 .* given 1/],
    ["select $2", [1, 2], /skips \$1/],
    ["select $1, :a", [1], /mixes/],
    ["select\n'a", undefined, /unclosed quote.*line 2/],
    ["select 1 /* /* */", undefined, /unclosed comment/],
    ["select 1; select 2", undefined, /several statements/],
    ["select '\0'", undefined, /NUL/],
    [" -- nothing", undefined, /no statement/],
    ["/* x */ COMMIT", undefined, /transaction/],
    ["prepare transaction 'x'", undefined, /transaction/],
    [":a", { a: Sql.of("rollback") }, /transaction/],
    [Sql.join([Sql.of("select 1"), Sql.of("commit")], ";"), undefined, /cannot join statements/],
    [Sql.of("select 1"), { a: 1 }, /its own parameters/],
    ["select (a, b) in (:x)", { x: [[1, 2], [3]] }, /tuples of one length/]
  ])("%s with %j", (query, params, message) => {
    expect(refusal(query, params).message).toMatch(message)
  })

  const loop: Array<unknown> = []
  loop.push(loop)
  test.each(
    Object.entries({
      nul: "secret\0",
      surrogate: ["secret\ud800"],
      date: new Date(Number.NaN),
      map: new Map([["secret", 1]]),
      symbol: Symbol("secret"),
      hole: ["secret", undefined],
      loop,
      jsonNaN: { a: Number.NaN },
      jsonUndefined: { a: undefined },
      jsonBigint: { a: 1n },
      jsonDate: Sql.json([new Date(0)]),
      jsonFragment: { a: Sql.empty },
      type: Sql.typed(1, "int) + (secret"),
      arrayAsOne: Sql.typed(["secret"], "text"),
      longName: Sql.identifier("secret".repeat(11))
    })
  )("the value %s is refused by name and not quoted", (_, v) => {
    const error = refusal("select :v", { v })
    expect(error.parameter).toBe("v")
    expect(error.message).not.toContain("secret")
  })

  test("limits", () => {
    const many = (count: number): string => `select ${Array(count).fill(":a").join()}`
    expect(bind(many(65_535), { a: 1 }, context).values).toHaveLength(65_535)
    expect(() => bound(many(65_536), { a: 1 })).toThrow(LimitExceeded)
    const deep = Array.from({ length: 10_000 }).reduce<Fragment>((inner) => Sql.of("(:inner)", { inner }), Sql.empty)
    expect(latePayloads(deep, undefined, postgres.parameters.parse)).toEqual([])
    expect(() => bound(deep)).toThrow(LimitExceeded)
  })
})
