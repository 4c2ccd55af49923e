import { markAsOurs } from "../base/copies.ts"

/** A value that the database works out when the row is written. */
export interface Computed<out A> {
  readonly "~computed": A
}

/** Parsed JSON can never be one, so a request body cannot smuggle it into a patch. */
export class Formula {
  static {
    markAsOurs(Formula)
  }

  constructor(
    readonly kind: "increment" | "now",
    readonly amount?: unknown
  ) {
    Object.freeze(this)
  }
}

export const increment = (amount: number | bigint | string = 1): Computed<number | bigint | string> =>
  new Formula("increment", amount) as unknown as Computed<number | bigint | string>

export const now = (): Computed<Date | string> => new Formula("now") as unknown as Computed<Date | string>
