export type Filler = (target: object, values: ReadonlyArray<unknown>) => void

/** Copies values to properties by position. */
export function fillerOf(names: ReadonlyArray<string>): Filler {
  return (target, values) => {
    for (let position = 0; position < names.length; position++) {
      ;(target as Record<string, unknown>)[names[position] as string] = values[position]
    }
  }
}
