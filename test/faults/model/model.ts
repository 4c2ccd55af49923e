import assert from "node:assert/strict"

/** A book is known by its price, which never changes, because a pending row has no key yet. */
export const reset = `
  delete from review; delete from profile; delete from book_tag; delete from book; delete from author;
  insert into author (id, name) values (-1, 'a1'), (-2, 'a2');
  insert into book (id, author_id, title, price) values (-1, -1, 't', 1), (-2, -1, 't', 2), (-3, -2, 't', 3);
  insert into book_tag values (-1, 1), (-1, 2), (-3, 2)`

export const tagIds = [1, 2, 3]

/** One state of a book. `by` is the number of the unit that wrote it, or "rival". */
export interface State {
  readonly row: { readonly title: string; readonly stock: number; readonly author: string }
  readonly previous?: State
  readonly by?: number | "rival"
  /** For a rival's write: the unit that may still show the state before it, until it has read this one. */
  hiddenFrom?: number
}

export interface Tables {
  readonly authors: Set<string>
  readonly books: Map<number, State>
  /** "book tag" */
  readonly links: Set<string>
}

export const copyOf = ({ authors, books, links }: Tables): Tables => ({
  authors: new Set(authors),
  books: new Map(books),
  links: new Set(links)
})

export const ascending = (numbers: Iterable<number>) => [...numbers].sort((a, b) => a - b)

/** What the database must hold, and what the running unit must see. */
export class Model {
  committed: Tables = {
    authors: new Set(["a1", "a2"]),
    books: new Map(["a1", "a1", "a2"].map((author, index) => [index + 1, { row: { title: "t", stock: 0, author } }])),
    links: new Set(["1 1", "1 2", "3 2"])
  }
  view = copyOf(this.committed)
  /** The view at the start of each nested unit. */
  readonly savepoints: Tables[] = []
  /** Books with a staged change that rests on an outdated state. The next flush must fail. */
  readonly conflicts = new Set<number>()
  /** Books whose last change may not be flushed. */
  readonly staged = new Set<number>()
  /** Books that are staged to point at an added author. A copy cannot hold that reference before the flush. */
  readonly forwards = new Set<number>()
  /** Entities that were read earlier, with the state that each showed. */
  copies = []
  readonly pendingBooks = new Map()
  readonly pendingAuthors = new Map()
  readonly bookIds = new Map<number, number>()
  readonly authorIds = new Map<string, number>()
  unit = 0
  private versions = new Map<number, { state: State; version: number }>()
  private counter = 10

  /** Every written value is new, so a value tells which write it came from. */
  unique(): number {
    return ++this.counter
  }

  write(book: number, patch): void {
    const previous = this.view.books.get(book)
    this.view.books.set(book, { row: { ...previous?.row, ...patch }, previous, by: this.unit })
    this.staged.add(book)
  }

  rivalWrote(book: number, patch): void {
    const previous = this.committed.books.get(book)
    const state = { row: { ...previous.row, ...patch }, previous, by: "rival", hiddenFrom: this.unit }
    if (this.view.books.get(book) !== previous) {
      assert.ok(this.staged.has(book), "a flushed row is locked")
      this.conflicts.add(book)
    }
    for (const { books } of [this.committed, this.view, ...this.savepoints])
      if (books.get(book) === previous) books.set(book, state)
  }

  flushed(): void {
    assert.deepEqual([...this.conflicts], [], "a change to an outdated copy was written")
    this.staged.clear()
    this.forwards.clear()
  }

  commit(): void {
    this.flushed()
    this.committed = copyOf(this.view)
    this.pendingBooks.clear()
    this.pendingAuthors.clear()
  }

  rollBack(): void {
    this.view = copyOf(this.savepoints.at(-1) ?? this.committed)
    this.conflicts.clear()
    this.staged.clear()
    this.forwards.clear()
    this.dropStagedCopies()
    for (const [book, pending] of this.pendingBooks)
      if (!this.view.books.has(book) && this.pendingBooks.delete(book) && !pending.isRemoved)
        assert.equal(pending.handle.entity, undefined, "a rolled back row has no entity")
  }

  /** Such a copy carries its edits, and saving it in a later transaction would rightly repeat them. */
  dropStagedCopies(): void {
    this.copies = this.copies.filter(({ isStaged }) => !isStaged)
  }

  /** Checks an entity that the unit gave. Unless `isFresh`, it may come from the identity map. */
  saw(entity, isFresh: boolean, lacksForward = false) {
    const book = Number(entity.price)
    let state = this.view.books.get(book)
    assert.ok(state, `book ${book} does not exist`)
    while (!isFresh && state.hiddenFrom === this.unit && state.row.stock !== entity.stock) state = state.previous
    assert.deepEqual([entity.title, entity.stock], [state.row.title, state.row.stock], `book ${book}`)
    if (!lacksForward) assert.equal(entity.authorId, this.authorId(state.row.author), `the author of book ${book}`)
    state.hiddenFrom = undefined
    const copy = { entity, book, state, isStaged: this.staged.has(book) }
    this.copies = [copy, ...this.copies.filter((it) => it.entity !== entity)].slice(0, 24)
    return copy
  }

  authorId(name: string): number | undefined {
    return this.authorIds.get(name) ?? this.pendingAuthors.get(name)?.entity?.id
  }

  /** The states that the unit itself has laid over the copy's. Undefined if the copy is outdated. */
  writesSince({ book, state }): State[] | undefined {
    const writes = []
    for (let at = this.view.books.get(book); at !== state; at = at.previous) {
      if (at?.by !== this.unit) return undefined
      writes.push(at)
    }
    return writes
  }

  /** Compares the committed tables with what another connection reads. */
  async check(database): Promise<void> {
    const [{ authors, books, links }] = await database.rows(`select
      (select json_agg(a) from author a) as authors,
      (select coalesce(json_agg(b), '[]') from (select book.*, name from book join author on author.id = author_id) b) as books,
      array(select price::int || ' ' || tag_id from book_tag join book on id = book_id) as links`)
    const { committed } = this
    assert.deepEqual(
      {
        authors: new Set(authors.map(({ name }) => name)),
        books: new Map(books.map(({ price, title, stock, name }) => [price, { title, stock, author: name }])),
        links: new Set(links)
      },
      { ...committed, books: new Map([...committed.books].map(([book, { row }]) => [book, row])) },
      "the database differs from the model"
    )
    for (const { id, name } of authors) this.authorIds.set(name, id)
    for (const { id, price: book, version } of books) {
      const [state, last] = [committed.books.get(book), this.versions.get(book)]
      if (last) assert.ok(state === last.state ? version === last.version : version > last.version, "version")
      this.versions.set(book, { state, version })
      this.bookIds.set(book, id)
    }
  }
}
