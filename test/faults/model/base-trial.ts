/** What one run of one program keeps, whichever model it belongs to. */
import { AssertionError } from "node:assert"
import { inspect } from "node:util"
import { Dice } from "./dice.ts"
import { Keys } from "./keys.ts"
import { Transcript } from "./transcript.ts"

export class BaseTrial {
  readonly keys = new Keys()
  readonly transcript = new Transcript(this.keys)
  /** The tables after each commit. */
  readonly commits = []
  /** Those of the running step. */
  dice = new Dice(0)
  /** The innermost unit's handle. */
  uow
  readonly database
  readonly theme
  private readonly counts

  constructor(database, theme, counts) {
    this.database = database
    this.theme = theme
    this.counts = counts
  }

  count(name: string): void {
    this.counts[name] = (this.counts[name] ?? 0) + 1
  }

  /** `reason` holds no values, so that shrinking can tell whether it still meets the same fault. */
  check(condition, reason: string, details = () => []): void {
    if (condition) return
    const lines = details().map((detail) => (typeof detail === "string" ? detail : inspect(detail, { depth: 4 })))
    throw new AssertionError({ message: [reason, ...lines].join("\n") })
  }

  /** Writes down a call of one of the unit's methods, and gives the line. */
  writeCall(method: string, args, into?: string, code = (call: string) => call) {
    const call = `uow.${method}(${args.map((value) => this.transcript.show(value)).join(", ")})`
    this.count("operations")
    return this.transcript.write(`${into ? `const ${into} = ` : ""}await ${code(call)}`)
  }
}
