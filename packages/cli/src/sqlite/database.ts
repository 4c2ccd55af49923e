import type { Row, Template } from "@rowbound/core/plugin"
import { render } from "@rowbound/core/sqlite"
import { messageOf } from "../errors.ts"
import { openReadOnly } from "./drivers.ts"
import { fileIdentity } from "./path.ts"

export type RunQuery = <A = Row>(statement: Template) => ReadonlyArray<A>

function attempt<A>(action: string, work: () => A): A {
  try {
    return work()
  } catch (error) {
    throw new Error(`Could not ${action} the SQLite file: ${messageOf(error)}`)
  }
}

/** Opens the file for as long as `body` runs. It is neither created nor written. */
export function withFile<A>(path: string, body: (query: RunQuery) => A): A {
  if (fileIdentity(path) === undefined)
    throw new Error("There is no SQLite file at that path. A relative path starts from the working directory.")
  const connection = attempt("open", () => openReadOnly(path))
  try {
    return body(
      <B>(statement: Template) =>
        attempt("read", () => connection.prepare(render(statement)).all(statement.values)) as ReadonlyArray<B>
    )
  } finally {
    connection.close()
  }
}
