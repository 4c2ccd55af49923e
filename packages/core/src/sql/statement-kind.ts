import type { StatementKind } from "../base/statement.ts"
import { hasEvidentDuplicates, isStar, type Output, outputsOf } from "./lexer-outputs.ts"
import { hasSeveralStatements, statementEnd, type Term, wordSet } from "./lexer-terms.ts"

const queries = wordSet("select with values table show")
const changes = wordSet("insert replace update delete merge")
const verbs = wordSet("select values table show insert replace update delete merge")
const alterations = wordSet("alter grant revoke")
const afterList = wordSet("from into where group having window order limit offset fetch for union intersect except")
const beforeCondition = wordSet("on using and or")
const systemColumns = wordSet("ctid xmin xmax cmin cmax tableoid")

/** What the terms of a statement tell on any database. When in doubt, it gives the cautious answer. */
export function kindOfTerms(
  all: ReadonlyArray<Term>
): Omit<StatementKind, "callsUnknown" | "takesLocks" | "changesPlace"> {
  const unclear = hasSeveralStatements(all) || all.at(-1)?.kind === "unclosed"
  const terms = all.slice(0, statementEnd(all))
  const command = terms.find((term) => term.key !== "(")?.key ?? ""
  const main = mainStatement(terms)
  const verb = main[0]?.key ?? ""
  const returned = changes.has(verb) ? returning(main) : []
  const joined = joinsOtherTables(main)
  return {
    writes: unclear || !queries.has(command) || modifiesData(terms),
    altersTables: alterations.has(command) || (command === "create" && terms.some(({ key }) => key === "trigger")),
    mayRepeatNames:
      unclear ||
      (changes.has(verb)
        ? mayRepeat(returned, (star) => !joined && star.kind !== "field star")
        : queryMayRepeat(main, command === "with")),
    starOverJoin: returningRepeats(returned, joined),
    names: new Set(all.flatMap(({ name }) => name ?? [])),
    command: command.toUpperCase()
  }
}

export type ChangeKind = "none" | "silent" | "returning"

/** Whether the main statement changes rows, and if so, whether it gives them back. */
export function changeInTerms(terms: ReadonlyArray<Term>): ChangeKind {
  const main = mainStatement(terms)
  if (!changes.has(main[0]?.key ?? "")) return "none"
  return returning(main).length > 0 ? "returning" : "silent"
}

function modifiesData(terms: ReadonlyArray<Term>): boolean {
  const hasCte = terms.some((term) => term.key === "with")
  return terms.some(({ key }, index) => {
    // INSERT, MERGE and SELECT INTO all have this reserved word.
    if (key === "into") return true
    if (!hasCte || (key !== "update" && key !== "delete")) return false
    return terms[index - 1]?.key !== "for" && terms[index - 2]?.key !== "no"
  })
}

/** The statement without its CTEs. Empty if it cannot be found. */
function mainStatement(terms: ReadonlyArray<Term>): ReadonlyArray<Term> {
  if (terms[0]?.key !== "with") return terms
  const start = terms.findIndex(
    (term, index) => term.depth === 0 && verbs.has(term.key) && terms[index - 1]?.key === ")"
  )
  return start < 0 ? [] : terms.slice(start)
}

function startsClause(terms: ReadonlyArray<Term>, index: number): boolean {
  const term = terms[index]
  if (term?.depth !== 0 || !afterList.has(term.key)) return false
  const before = terms[index - 1]?.key
  return before !== "distinct" && before !== "within" && before !== "collation"
}

function clauseEnd(terms: ReadonlyArray<Term>, from: number): number {
  let index = from
  while (index < terms.length && !startsClause(terms, index)) index++
  return index
}

function returning(main: ReadonlyArray<Term>): ReadonlyArray<Output> {
  const start = main.findIndex((term) => term.depth === 0 && term.key === "returning")
  return start < 0 ? [] : outputsOf(main.slice(start + 1))
}

function joinsOtherTables(main: ReadonlyArray<Term>): boolean {
  const verb = main[0]?.key
  if (verb === "update") return main.some((term, index) => term.key === "from" && startsClause(main, index))
  return verb !== "insert" && main.some((term) => term.depth === 0 && term.key === "using")
}

function returningRepeats(outputs: ReadonlyArray<Output>, joined: boolean): boolean {
  const [star, secondStar] = outputs.filter(isStar)
  if (secondStar !== undefined || hasEvidentDuplicates(outputs)) return true
  if (star === undefined) return false
  if (joined) return star.kind === "star" || outputs.length > 1
  return outputs.some(({ kind, name }) => kind === "column" && !systemColumns.has(name ?? ""))
}

function mayRepeat(outputs: ReadonlyArray<Output>, isDistinct: (star: Output) => boolean): boolean {
  const [first] = outputs
  if (first !== undefined && outputs.length === 1) return isStar(first) && !isDistinct(first)
  return outputs.some((output) => output.name === undefined) || hasEvidentDuplicates(outputs)
}

// A subquery, a function or a CTE can repeat a name by itself, so only stars over tables count as distinct.
function queryMayRepeat(main: ReadonlyArray<Term>, hasCte: boolean): boolean {
  const verb = main[0]?.key
  if (verb !== "select") return hasCte || (verb !== "values" && verb !== "table" && verb !== "show")
  const start = selectListStart(main)
  const end = clauseEnd(main, start)
  return mayRepeat(outputsOf(main.slice(start, end)), (star) => {
    if (hasCte || star.kind === "field star" || main[end]?.key !== "from") return false
    const sources = main.slice(end + 1, clauseEnd(main, end + 1)).filter((term) => term.depth === 0)
    if (sources.some((term, index) => term.key === "(" && !beforeCondition.has(sources[index - 1]?.key ?? ""))) {
      return false
    }
    return star.kind === "table star" || !sources.some((term) => term.key === "," || term.key === "join")
  })
}

function selectListStart(main: ReadonlyArray<Term>): number {
  if (main[1]?.key !== "distinct" && main[1]?.key !== "all") return 1
  return main[2]?.key === "on" ? main.findIndex((term) => term.depth === 0 && term.key === ")") + 1 : 2
}
