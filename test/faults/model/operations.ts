import assert from "node:assert/strict"
import { Author, Book, Tag } from "../../support/library.ts"
import { ascending, tagIds } from "./model.ts"

/** Thrown by an operation that has no row to work on. */
export const nothingToDo = Symbol("nothing to do")

function pick(items: Iterable<unknown>, choice: number) {
  const all = [...items]
  if (all.length === 0) throw nothingToDo
  return all[choice % all.length]
}

const pickBook = (model, choice: number) =>
  pick(
    [...model.view.books.keys()].filter((book) => !model.conflicts.has(book)),
    choice
  )

const pickCopy = (model, choice: number) =>
  pick(
    model.copies.filter(({ book }) => !model.conflicts.has(book)),
    choice
  )

async function getBook({ uow, model }, book: number) {
  const id = model.bookIds.get(book)
  const entity = await (id === undefined ? uow.load(model.pendingBooks.get(book).handle) : uow.get(Book, id))
  assert.equal(Number(entity.price), book)
  return model.saw(entity, false)
}

const bookOrPending = async (context, book: number) =>
  context.model.pendingBooks.get(book)?.handle ?? (await getBook(context, book)).entity

const getAuthor = ({ uow, model }, name: string) =>
  model.pendingAuthors.has(name) ? uow.load(model.pendingAuthors.get(name)) : uow.get(Author, model.authorId(name))

const authorKey = (model, name: string) => model.pendingAuthors.get(name)?.ref("id") ?? model.authorId(name)

/** For a read that flushes first. */
function sawBooks(model, entities, matches, isFresh: boolean) {
  model.flushed()
  const expected = [...model.view.books].filter(([book, { row }]) => matches(row, book)).map(([book]) => book)
  assert.deepEqual(ascending(entities.map(({ price }) => Number(price))), ascending(expected))
  for (const entity of entities) model.saw(entity, isFresh)
}

const newValue = (model, choice: number) =>
  choice % 2 === 0 ? { title: `t${model.unique()}` } : { stock: model.unique() }

/**
 * Stages a change to a copy, and says whether it will be written. An outdated copy is refused now or at the flush, and
 * one that would undo the unit's own change is refused now.
 */
async function stageOn({ model, count }, copy, fields: string[], stage): Promise<boolean> {
  const since = model.writesSince(copy)
  const collides = since?.some(({ row, previous }) => fields.some((field) => row[field] !== previous.row[field]))
  try {
    await stage()
  } catch (error) {
    if (error._tag !== "VersionConflict") throw error
    const mayBeRefused = since === undefined || collides || (copy.isStaged && since.length > 0)
    assert.ok(mayBeRefused, `a current copy was refused: ${error.message}`)
    if (collides) assert.equal(error.retryable, false)
    count(since === undefined ? "stale copies refused at once" : "colliding copies refused")
    return false
  }
  assert.ok(!collides, "two copies changed the same field")
  if (since === undefined) model.conflicts.add(copy.book)
  if (since === undefined) model.staged.add(copy.book)
  return since !== undefined
}

async function change(context, copy, choice: number) {
  const { uow, model } = context
  const patch = newValue(model, choice)
  let result: unknown
  const stage = async () => {
    result = await (choice % 4 < 2 ? uow.update(copy.entity, patch) : uow.save(copy.entity.with(patch)))
  }
  if (!(await stageOn(context, copy, Object.keys(patch), stage))) return
  model.write(copy.book, patch)
  model.saw(result, true, model.forwards.has(copy.book))
}

function setLinks(model, book: number, tags: number[]) {
  for (const tag of tagIds) model.view.links[tags.includes(tag) ? "add" : "delete"](`${book} ${tag}`)
}

async function remove(context, book: number, subject, copy?) {
  const { uow, model } = context
  await uow.setLinks(subject, "tags", [])
  setLinks(model, book, [])
  if (copy === undefined) await uow.remove(subject)
  else if (!(await stageOn(context, copy, [], () => uow.remove(subject)))) return
  model.view.books.delete(book)
  model.staged.add(book)
  if (model.pendingBooks.has(book)) model.pendingBooks.get(book).isRemoved = true
}

/** Each takes the running unit with the model, and two numbers that make its choices. */
export const operations = {
  async get(context, a) {
    const book = pickBook(context.model, a)
    const { entity } = await getBook(context, book)
    if (context.mapSize > 0) assert.equal(await context.uow.get(Book, entity.id), entity, "one row, one object")
  },
  async getGone({ uow, model }, a) {
    const gone = [...model.bookIds].filter(([book]) => !model.view.books.has(book) && !model.conflicts.has(book))
    assert.equal(await uow.getOrNull(Book, pick(gone, a)[1]), null)
  },
  async find({ uow, model }, a) {
    const stock = a % 2 === 0 ? undefined : model.view.books.get(pickBook(model, a)).row.stock
    const found = await uow.find(Book, stock === undefined ? {} : { where: { stock } })
    sawBooks(model, found, (row) => stock === undefined || row.stock === stock, true)
  },
  async sql({ uow, model }) {
    sawBooks(model, await uow.sql("select * from book").all(Book), () => true, true)
  },
  async stream({ uow, model }) {
    const found = []
    for await (const entity of uow.stream(Book, { fetchSize: 3 })) found.push(entity)
    sawBooks(model, found, () => true, true)
  },
  async refresh(context, a) {
    const { entity } = await getBook(context, pickBook(context.model, a))
    const fresh = await context.uow.refresh(entity)
    context.model.flushed()
    context.model.saw(fresh, true)
  },
  evict: ({ uow }) => uow.evict(),

  async loadAuthor(context, a) {
    const { entity, state } = await getBook(context, pickBook(context.model, a))
    assert.equal((await context.uow.load(entity.author)).name, state.row.author)
  },
  async loadBooks(context, a) {
    const name = pick(context.model.view.authors, a)
    const books = await context.uow.load((await getAuthor(context, name)).books)
    sawBooks(context.model, books, ({ author }) => author === name, false)
  },
  async loadTags(context, a) {
    const { uow, model } = context
    const { entity, book } = await getBook(context, pickBook(model, a))
    const tags = await uow.load(entity.tags)
    model.flushed()
    assert.deepEqual(
      ascending(tags.map(({ id }) => id)),
      tagIds.filter((tag) => model.view.links.has(`${book} ${tag}`))
    )
  },
  async loadTagged({ uow, model }, a) {
    const tag = await uow.get(Tag, pick(tagIds, a))
    sawBooks(model, await uow.load(tag.books), (_, book) => model.view.links.has(`${book} ${tag.id}`), false)
  },

  update: async (context, a, b) => change(context, await getBook(context, pickBook(context.model, a)), b),
  updateOldCopy: (context, a, b) => change(context, pickCopy(context.model, a), b),
  async updatePending({ uow, model }, a, b) {
    const [book, { handle }] = pick(
      [...model.pendingBooks].filter(([it]) => model.view.books.has(it) && !model.conflicts.has(it)),
      a
    )
    const patch = newValue(model, b)
    await uow.update(handle, patch)
    model.write(book, patch)
  },
  async move(context, a, b) {
    const { uow, model } = context
    const copy = await getBook(context, pickBook(model, a))
    const [author, title] = [pick(model.view.authors, b), `t${model.unique()}`]
    const stage = () => uow.update(copy.entity, { title, authorId: authorKey(model, author) })
    if (await stageOn(context, copy, ["title"], stage)) model.write(copy.book, { title, author })
    if (model.pendingAuthors.has(author)) model.forwards.add(copy.book)
  },
  async addAuthor({ uow, model }) {
    const name = `a${model.unique()}`
    model.pendingAuthors.set(name, await uow.add(Author, { name, mentorId: null }))
    model.view.authors.add(name)
  },
  async addBook({ uow, model }, a) {
    const [book, author] = [model.unique(), pick(model.view.authors, a)]
    const handle = await uow.add(Book, { authorId: authorKey(model, author), title: "t", price: `${book}.00` })
    model.pendingBooks.set(book, { handle })
    model.write(book, { title: "t", stock: 0, author })
  },
  async remove(context, a) {
    const book = pickBook(context.model, a)
    const pending = context.model.pendingBooks.get(book)
    if (pending !== undefined) return remove(context, book, pending.handle)
    const copy = await getBook(context, book)
    await remove(context, book, copy.entity, copy)
  },
  async removeOldCopy(context, a) {
    const copy = pickCopy(context.model, a)
    if (!context.model.view.books.has(copy.book)) throw nothingToDo
    await remove(context, copy.book, copy.entity, copy)
  },
  async link(context, a, b) {
    const { uow, model } = context
    const book = pickBook(model, a)
    const [subject, tag] = [await bookOrPending(context, book), await uow.get(Tag, pick(tagIds, b))]
    const method = b % 2 === 0 ? "link" : "unlink"
    await (b % 4 < 2 ? uow[method](subject, "tags", tag) : uow[method](tag, "books", subject))
    model.view.links[method === "link" ? "add" : "delete"](`${book} ${tag.id}`)
  },
  async setLinks(context, a, b) {
    const { uow, model } = context
    const book = pickBook(model, a)
    const tags = tagIds.filter((_, index) => (b >> index) % 2 === 1)
    await uow.setLinks(await bookOrPending(context, book), "tags", await uow.getMany(Tag, tags))
    setLinks(model, book, tags)
  },

  async flush({ uow, model }) {
    await uow.flush()
    model.flushed()
  },
  async commit({ uow, model, database }) {
    if (model.savepoints.length > 0) throw nothingToDo
    await uow.commit()
    model.commit()
    await model.check(database)
  },
  async rollback({ uow, model }) {
    await uow.rollback()
    model.rollBack()
  },
  async rival({ model, database }, a) {
    const [book, stock] = [pick(model.committed.books.keys(), a), model.unique()]
    const changed = await database.rows(
      `update book set stock = $2, version = version + 1
        where id in (select id from book where price = $1 for no key update skip locked) returning id`,
      [book, stock]
    )
    if (changed.length > 0) model.rivalWrote(book, { stock })
    await model.check(database)
  }
}
