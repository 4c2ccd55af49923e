import { textOf } from "@rowbound/core/plugin"
import { changeIn, inspectSql, sqlState } from "@rowbound/core/postgres"
import { driverErrorIn, type Query } from "../../database.ts"
import { executeAsText, hasCodecs } from "../codecs.ts"
import type { Database } from "../database.ts"
import { Link } from "./link.ts"

interface Session {
  readonly client: { typed(value: unknown, oid: number): unknown }
}

/** The server infers the type of such a parameter, and postgres.js has no conversion for it. */
const unknownType = 705

/** What the links of one transaction share. */
interface Line {
  /** Why its connection is gone. */
  loss?: { readonly error: unknown }
}

const endsConnection = (error: unknown): boolean =>
  sqlState(error) === undefined
    ? /^(CONNECTION_|E[A-Z]+$)/.test(textOf(error, "code") ?? "")
    : textOf(error, "severity") === "FATAL"

const givesRows = /^(SELECT|WITH|VALUES|TABLE|FETCH|CALL)$/

const never = (): Promise<never> => new Promise(() => {})

/** By transaction, so that the units which join one share its scope. */
const scopes = new WeakMap<Database, Database>()

/**
 * postgres.js fails a transaction in which any statement failed, even one that a savepoint has undone. It keeps that
 * record for each `savepoint()` callback apart, and reads it when the callback ends. This one never does.
 */
function openScope(transaction: Database): Promise<Database> {
  return new Promise((opened, failed) => {
    const keep = (scope: Database): Promise<never> => {
      scopes.set(transaction, scope).set(scope, scope)
      opened(scope)
      return never()
    }
    transaction.transaction(keep).catch(failed)
  })
}

export class PostgresJsLink extends Link {
  constructor(
    db: Database,
    private readonly line?: Line
  ) {
    super(scopes.get(db) ?? db)
  }

  /**
   * When a connection is lost, version 3 rejects `begin` by itself. Anything sent after that, its own ROLLBACK included,
   * would end the process, or run on the connection that takes its place. So the callback is left waiting.
   */
  override transaction(body: (link: Link) => Promise<void>): Promise<void> {
    const line: Line = {}
    const unlessLost = (): Promise<never> | undefined => line.loss && never()
    return this.db
      .transaction((transaction) => body(new PostgresJsLink(transaction, line)).finally(unlessLost))
      .catch((error: unknown) => {
        line.loss ??= { error }
        throw error
      })
  }

  override parameter(value: unknown): unknown {
    return typeof value === "string" ? (this.db._.session as Session).client.typed(value, unknownType) : value
  }

  override async send<A>(work: () => PromiseLike<A>, text: string): Promise<A> {
    const { line } = this
    if (line?.loss) throw line.loss.error
    try {
      if (text.startsWith("savepoint ") && !scopes.has(this.db)) this.db = await openScope(this.db)
      return await work()
    } catch (error) {
      if (line !== undefined && endsConnection(driverErrorIn(error))) line.loss ??= { error }
      throw error
    }
  }

  /** With this driver, Drizzle 1.0 gives either the count of a result or its times as text. */
  override execute(statement: PromiseLike<unknown> & { getQuery(): Query }): PromiseLike<unknown> {
    if (!hasCodecs()) return statement
    const query = statement.getQuery()
    const { command, writes } = inspectSql(query.sql)
    const change = changeIn(query.sql)
    if (change === "silent" || (change === "none" && !givesRows.test(command))) return statement
    return executeAsText(this.db, query, "objects").catch((error: unknown) => {
      // Drizzle trips over an answer that has no columns, such as that of CALL or SELECT INTO.
      const cause = driverErrorIn(error)
      if (writes && change === "none" && cause instanceof TypeError && /'map'|columns\.map/.test(cause.message))
        return []
      throw error
    })
  }
}
