import { DefinitionError } from "../base/errors.ts"
import { fileError } from "./query-decoding.ts"

export interface NamedQuery {
  readonly name: string
  readonly text: string
  readonly file: string
  readonly line: number
}

/** Named SQL texts, from `parseQueries` or `loadQueries`. */
export class Queries {
  /** The names, in the order in which they were read. */
  readonly names: ReadonlyArray<string>
  readonly #byName = new Map<string, NamedQuery>()

  /** @internal */
  constructor(queries: ReadonlyArray<NamedQuery>) {
    for (const query of queries) {
      const first = this.#byName.get(query.name)
      if (first !== undefined) {
        const message = `The name "${query.name}" is already used at ${first.file}:${first.line}. Rename one of them.`
        throw fileError(query.file, query.line, message)
      }
      this.#byName.set(query.name, query)
    }
    this.names = Object.freeze([...this.#byName.keys()])
    Object.freeze(this)
  }

  /** The SQL of a query. Throws `DefinitionError` if there is none of that name. */
  get(name: string): string {
    return this.#find(name).text
  }

  /** Where a query is named. Throws `DefinitionError` if there is none of that name. */
  origin(name: string): { readonly file: string; readonly line: number } {
    const { file, line } = this.#find(name)
    return { file, line }
  }

  #find(name: string): NamedQuery {
    const query = this.#byName.get(name)
    if (query !== undefined) return query
    const near = nearest(String(name), this.names).map((other) => `"${other}"`)
    const hint = near.length === 0 ? "No queries were loaded." : `The nearest names are ${near.join(", ")}.`
    throw new DefinitionError({ subject: name, message: `There is no query named "${name}". ${hint}` })
  }
}

/** The three names that share the largest part of their letter pairs with `name`. */
function nearest(name: string, names: ReadonlyArray<string>): ReadonlyArray<string> {
  const wanted = letterPairs(name)
  const scored = names.map((other) => {
    const pairs = letterPairs(other)
    return { other, score: [...pairs].filter((pair) => wanted.has(pair)).length / (pairs.size + wanted.size + 1) }
  })
  scored.sort((a, b) => b.score - a.score)
  return scored.slice(0, 3).map(({ other }) => other)
}

function letterPairs(name: string): ReadonlySet<string> {
  const letters = name.toLowerCase().replace(/[_.-]/g, "")
  return new Set(Array.from(letters, (_, index) => letters.slice(index, index + 2)))
}
