/** So many entries are held strongly at most. */
const backlog = 200_000

/** A WeakMap for entries that are seldom looked up. Filling one is slow, so they wait in a list until then. */
export class WeakLog<Key extends object, Value> {
  readonly #map = new WeakMap<Key, Value>()
  #keys: Array<Key> = []
  #values: Array<Value> = []

  set(key: Key, value: Value): void {
    this.#values.push(value)
    if (this.#keys.push(key) >= backlog) this.#catchUp()
  }

  get(key: Key): Value | undefined {
    if (this.#keys.length > 0) this.#catchUp()
    return this.#map.get(key)
  }

  #catchUp(): void {
    for (const [index, key] of this.#keys.entries()) this.#map.set(key, this.#values[index] as Value)
    this.#keys = []
    this.#values = []
  }
}
