/** Writes down a program as it runs, as code that can be pasted into a test. */
export class Transcript {
  private readonly lines = []
  private readonly names = new Map()
  private readonly keys
  private variables = 0
  depth = 0
  /** Set while an operation runs that was put in only to disturb the timing. */
  isDisturbing = false

  constructor(keys) {
    this.keys = keys
  }

  variable(type): string {
    return `${type.name.toLowerCase()}${++this.variables}`
  }

  name(object, name: string) {
    this.names.set(object, name)
    return object
  }

  share(object) {
    return this.name(object, `shared(${this.show(object)})`)
  }

  show(value): string {
    if (this.names.has(value)) return this.names.get(value)
    if (typeof value === "number") return String(this.keys.toName(value))
    if (typeof value === "function") return value.name
    if (value === null || typeof value !== "object") return JSON.stringify(value)
    if (value instanceof Date) return `new Date("${value.toISOString().slice(0, 10)}Z")`
    if (Array.isArray(value)) return `[${value.map((item) => this.show(item)).join(", ")}]`
    const fields = Object.entries(value).map(([field, item]) => `${field}: ${this.show(item)}`)
    return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`
  }

  /** Gives the line, whose `outcome` can be filled in later. */
  write(code: string) {
    const line = { code, depth: this.depth, isDisturbance: this.isDisturbing, outcome: undefined }
    this.lines.push(line)
    return line
  }

  /** Equal for two runs that did the same and met the same refusals, apart from their disturbances. */
  get trace(): string {
    const lines = this.lines.filter(({ isDisturbance }) => !isDisturbance)
    return lines.map(({ code, outcome }) => `${code} ${outcome}`).join("\n")
  }

  toString(): string {
    const lines = this.lines.map(({ code, depth, isDisturbance, outcome }) => {
      const notes = [isDisturbance && "put in", outcome].filter(Boolean).join(", ")
      return `${"  ".repeat(depth)}${code}${notes && ` // ${notes}`}`
    })
    if (lines.some((line) => line.includes("shared("))) lines.unshift("// `shared` gives one object for equal values.")
    return lines.join("\n")
  }
}
