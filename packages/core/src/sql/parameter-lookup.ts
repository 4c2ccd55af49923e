/** The value at a dotted path or at a position counted from 1, or `undefined`. `convert` sees each nested holder. */
export function lookUp(
  params: unknown,
  source: ReadonlyArray<string> | number,
  convert: (holder: unknown) => unknown
): unknown {
  if (typeof source === "number") return property(params, String(source - 1))
  return source.reduce<unknown>(
    (holder, name, index) => property(index === 0 || holder === undefined ? holder : convert(holder), name),
    params
  )
}

// The getters of a user's class count, but not what every object inherits.
function property(holder: unknown, name: string): unknown {
  if (typeof holder !== "object" || holder === null) return undefined
  let owner: object | null = holder
  while (owner !== null && owner !== Object.prototype) {
    if (Object.hasOwn(owner, name)) return Reflect.get(holder, name)
    owner = Object.getPrototypeOf(owner)
  }
  return undefined
}
