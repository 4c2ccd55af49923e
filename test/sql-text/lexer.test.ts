import fc from "fast-check"
import { describe, expect, test } from "vitest"
import { defaultSyntax } from "../../packages/core/src/sql/default-syntax.ts"
import { scan } from "../../packages/core/src/sql/lexer.ts"

const runs = { seed: 5_417, numRuns: 2_000 }

function parameters(text: string): ReadonlyArray<string> {
  return Array.from(scan(text, defaultSyntax))
    .filter(({ kind }) => kind === "named" || kind === "positional")
    .map(({ start, end }) => text.slice(start, end))
}

function reads(text: string): number {
  let count = 0
  const charCodeAt = (index: number): number => {
    count++
    return text.charCodeAt(index)
  }
  Array.from(scan({ length: text.length, charCodeAt }, defaultSyntax))
  return count
}

const noise = fc
  .array(fc.constantFrom(..."'\"\\$:*/-;[]eE \n\r😀", ":x", " :y ", "$1", "$$", "$t$", "--", "/*", "*/"))
  .map((parts) => parts.join(""))

const hidden = fc.oneof(
  noise.map((body) => `'${body.replaceAll("'", "''")}'`),
  noise.map((body) => `U&'${body.replaceAll("'", "''")}'`),
  noise.map((body) => `E'${body.replace(/['\\]/g, "\\$&")}'`),
  noise.map((body) => `"${body.replaceAll('"', '""')}"`),
  noise.map((body) => `$tag$${body}$tag$`),
  noise.map((body) => `--${body.replace(/[\r\n]/g, "")}\n`),
  noise.map((body) => body.replaceAll("*", "")).map((body) => `/* ${body} /* ${body} */ ${body} */`)
)

describe("the scanner", () => {
  test("finds each parameter outside quotes and comments, and none inside", () => {
    const real = fc.constantFrom(":a", ":b.c", "$2")
    const piece = fc.oneof(
      hidden.map((text) => ({ text, isReal: false })),
      real.map((text) => ({ text, isReal: true }))
    )
    fc.assert(
      fc.property(fc.array(piece), fc.constantFrom(",", " || ", "\n+"), (pieces, between) => {
        const expected = pieces.filter(({ isReal }) => isReal).map(({ text }) => text)
        expect(parameters(pieces.map(({ text }) => text).join(between))).toEqual(expected)
      }),
      runs
    )
  })

  test("leaves out nothing but white space", () => {
    fc.assert(
      fc.property(noise, (text) => {
        const kept = Array.from(scan(text, defaultSyntax), ({ start, end }) => text.slice(start, end)).join("")
        expect(kept.replace(/\s/g, "")).toBe(text.replace(/\s/g, ""))
      }),
      runs
    )
  })

  test("reads each character a bounded number of times", () => {
    fc.assert(
      fc.property(noise, noise, (head, unit) => {
        const text = head + unit.repeat(200)
        expect(reads(text)).toBeLessThanOrEqual(8 * text.length)
      }),
      runs
    )
    const tag = "a".repeat(2_000)
    for (const text of [
      `$${tag}$${`$${tag}`.repeat(50)}`,
      `$${tag}$${`$${tag}b`.repeat(50)}`,
      "E''\n--\n".repeat(5_000)
    ]) {
      expect(reads(text)).toBeLessThanOrEqual(8 * text.length)
    }
  })

  test.each([
    ["x::int, :a::text", [":a"]],
    ["doc->>:key, doc ? :has, doc ?| :any", [":key", ":has", ":any"]],
    ["a[1:2], a[lo:hi], a[f(1):hi], a[: hi], a[lo : hi]", []],
    ["a[:lo:hi], a[:lo : :hi], array[:a, :b]", [":lo", ":lo", ":hi", ":a", ":b"]],
    ["f(a := 1, b:=:c), json_object('k':v)", [":c"]],
    ["'\\', :a, date'\\', :b", [":a", ":b"]],
    ["E'a' -- on\n '\\' :no', :a", [":a"]],
    ["a$1, b$c$ :a", [":a"]]
  ])("%s", (text, expected) => {
    expect(parameters(text)).toEqual(expected)
  })
})
