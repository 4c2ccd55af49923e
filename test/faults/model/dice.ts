function mix(a: number, b: number): number {
  let hash = Math.imul(a ^ Math.imul(b + 1, 0x9e3779b1), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35)
  return (hash ^ (hash >>> 16)) >>> 0
}

export const saltOf = (text: string) => [...text].reduce((hash, letter) => mix(hash, letter.charCodeAt(0)), 0)

/** Makes the choices of one step from its seed. */
export class Dice {
  private rolls = 0
  private readonly seed: number

  constructor(seed: number) {
    this.seed = seed
  }

  roll(): number {
    return mix(this.seed, this.rolls++)
  }

  chance(probability: number): boolean {
    return this.roll() < probability * 2 ** 32
  }

  oneOf(items) {
    return items[this.roll() % items.length]
  }

  /**
   * Chooses among rows or copies, each of which has a `salt`. Unlike a choice by position, this one stays the same when
   * shrinking takes other candidates away, so a failure survives the removal of the steps that it does not need.
   */
  favourite(items) {
    const roll = this.roll()
    let best: unknown
    for (const item of items) if (best === undefined || mix(roll, item.salt) > mix(roll, best.salt)) best = item
    return best
  }
}
