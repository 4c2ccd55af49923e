/** What became of the work of one transaction or savepoint. Entities keep it as long as they live, so it stays small. */
export class Mark {
  /** "handed over": the unit has joined the user's transaction, whose end it cannot see. */
  state: "open" | "committed" | "handed over" | "undone" = "open"

  constructor(
    /** The same object for all marks of one unit. */
    readonly unit: object,
    private readonly parent: Mark | undefined
  ) {}

  get rolledBack(): boolean {
    return this.state === "undone" || (this.parent?.rolledBack ?? false)
  }

  get isHandedOver(): boolean {
    return this.parent?.isHandedOver ?? this.state === "handed over"
  }

  get isCommitted(): boolean {
    return this.parent === undefined ? this.state === "committed" : this.state !== "undone" && this.parent.isCommitted
  }
}
