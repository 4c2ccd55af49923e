import { splitAtCommas, type Term, wordSet } from "./lexer-terms.ts"

/** One item of a select list or a RETURNING list. */
export interface Output {
  readonly kind: "star" | "table star" | "field star" | "column" | "expression"
  /** The name in the result, without case and underscores, if it is evident. */
  readonly name?: string | undefined
}

// These look like a column, a function or an alias, but give the result another name.
const misleading = wordSet("true false null not isnull notnull cast treat trim case interval")
const longestName = 63

export function outputsOf(list: ReadonlyArray<Term>): ReadonlyArray<Output> {
  return splitAtCommas(list, 0).map(outputOf)
}

export const isStar = (output: Output): boolean => output.kind.endsWith("star")

export function hasEvidentDuplicates(outputs: ReadonlyArray<Output>): boolean {
  const names = outputs.flatMap((output) => output.name ?? [])
  return new Set(names).size < names.length
}

function outputOf(item: ReadonlyArray<Term>): Output {
  const outer = item.filter((term) => term.depth === 0)
  // One letter per term lets a pattern describe the item: n is a name, and ? is anything of no interest.
  const shape = outer.map(letterOf).join("")
  if (shape === "*") return { kind: "star" }
  if (/^(n\.)+\*/.test(shape)) return { kind: "table star" }
  if (item.some((term, index) => term.key === "." && term.depth === 0 && item[index + 1]?.key === "*")) {
    return { kind: "field star" }
  }
  // `(t.*)` expands as `t.*` does.
  if (shape.startsWith("()") && item.findLast((term) => term.key === "*" || term.name !== undefined)?.key === "*") {
    if (item.some((term) => term.key === ".")) return { kind: "field star" }
  }
  if (shape.endsWith("an") || /^(n\.)*n(\(\))?n$/.test(shape)) return named("expression", outer.at(-1))
  const path = /^((?:n\.)*n)(\(\))?(:n(\(\))?)*$/.exec(shape)?.[1]
  if (path === undefined) return { kind: "expression" }
  return named(path === shape ? "column" : "expression", outer[path.length - 1])
}

function letterOf({ key, name }: Term): string {
  if (key === "as") return "a"
  if (key === "::") return ":"
  if (name !== undefined) return misleading.has(key) ? "?" : "n"
  return key !== "" && ".*()".includes(key) ? key : "?"
}

function named(kind: Output["kind"], term: Term | undefined): Output {
  return { kind, name: term?.name && truncated(term.name).toLowerCase().replaceAll("_", "") }
}

// The server cuts long names, which can make two of them equal.
function truncated(name: string): string {
  if (name.length * 3 <= longestName) return name
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(longestName)).read)
}
