// Checks of arguments, for callers whose types did not stop them.

import * as Duration from "effect/Duration"
import { ValidationError } from "./errors.ts"

export function badOption(name: string, expected: string): ValidationError {
  return new ValidationError({ field: name, message: `The option \`${name}\` must be ${expected}.` })
}

export function checkArgument(operation: string, expected: string, isRight: boolean): void {
  if (!isRight) throw new ValidationError({ message: `${operation}() takes ${expected}.` })
}

export function checkCount(name: string, value: unknown, least = 0): number | undefined {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) >= least))
    return value as number | undefined
  throw badOption(name, `a whole number of at least ${least}`)
}

export function checkChoice<const A>(name: string, value: unknown, choices: ReadonlyArray<A>): A | undefined {
  if (value === undefined || choices.includes(value as A)) return value as A | undefined
  throw badOption(name, `one of "${choices.join('", "')}"`)
}

export function checkDuration(name: string, value: Duration.Input | undefined): void {
  if (value !== undefined && Duration.fromInput(value)._tag === "None")
    throw badOption(name, 'a duration, such as "5 seconds"')
}

/** A misspelt option, such as a `were` for `where`, must not pass as no option. */
export function checkNames(options: unknown, names: ReadonlyArray<string>): void {
  if (options === undefined) return
  if (typeof options !== "object" || options === null) throw badOption("options", "an object")
  for (const name in options) {
    if (!names.includes(name)) {
      throw new ValidationError({ field: name, message: `\`${name}\` is not an option here. Use ${names.join(", ")}.` })
    }
  }
}
