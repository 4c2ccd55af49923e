export type Method = (...given: ReadonlyArray<unknown>) => unknown

/** Runs `work` with some methods of a driver's client replaced, for everyone who holds that client. */
export async function replacing(
  client: object,
  methods: Readonly<Record<string, Method>>,
  work: () => Promise<void>
): Promise<void> {
  const before = Object.keys(methods).map((name) => [name, Object.getOwnPropertyDescriptor(client, name)] as const)
  for (const [name, value] of Object.entries(methods))
    Object.defineProperty(client, name, { value, configurable: true, writable: true })
  try {
    await work()
  } finally {
    for (const [name, descriptor] of before) {
      if (descriptor === undefined) Reflect.deleteProperty(client, name)
      else Object.defineProperty(client, name, descriptor)
    }
  }
}
