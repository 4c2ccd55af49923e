import { Effect } from "effect"
import { UnitOfWork, unitOfWork } from "rowbound"
import { Author, Book, Review, Tag } from "../../support/library.ts"

/** Rows of its own for one run of a job. */
export async function prepareJob(database) {
  const [job] = await database.rows(`
    with books as (insert into book (author_id, title) values (1, 'Old'), (1, 'Old'), (1, 'Old') returning id),
      review as (insert into review (book_id, stars) select min(id), 1 from books returning id)
    select (select array_agg(id order by id) from books) as books, (select id from review)`)
  return job
}

/** Every kind of statement that a commit can hold. */
const work = (job) => async (uow) => {
  const [first, second, third] = await uow.getMany(Book, job.books)
  await uow.removeByKey(Review, job.id)
  await uow.nested((inner) => inner.update(third, { title: "New" }))
  await uow.updateMany([first, second], { title: "New" })
  const author = await uow.add(Author, { name: `Job ${job.id}`, mentorId: null })
  const book = await uow.add(Book, { authorId: author.ref("id"), title: `Job ${job.id}`, price: null })
  await uow.link(book, "tags", await uow.add(Tag, { label: `Job ${job.id}` }))
}

/** The same as an Effect, which unlike a promise stops when its unit does. */
const workAsEffect = Effect.fnUntraced(function* (job) {
  const uow = yield* UnitOfWork
  const [first, second, third] = yield* uow.getMany(Book, job.books)
  yield* uow.removeByKey(Review, job.id)
  yield* unitOfWork(uow.update(third, { title: "New" }))
  yield* uow.updateMany([first, second], { title: "New" })
  const author = yield* uow.add(Author, { name: `Job ${job.id}`, mentorId: null })
  const book = yield* uow.add(Book, { authorId: author.ref("id"), title: `Job ${job.id}`, price: null })
  yield* uow.link(book, "tags", yield* uow.add(Tag, { label: `Job ${job.id}` }))
})

/** The same work is written once for both APIs where it is a read and one write. */
function oneStatement(stored: string, write) {
  const isRead = write.length > 2
  return {
    stored,
    work: (job) => async (uow) => write(uow, job, isRead && (await uow.getMany(Book, job.books))),
    workAsEffect: Effect.fnUntraced(function* (job) {
      const uow = yield* UnitOfWork
      return yield* write(uow, job, isRead && (yield* uow.getMany(Book, job.books)))
    })
  }
}

/** `stored` is what `stateOf` counts once the work is committed. All but the first commit with no transaction. */
export const jobs = {
  transaction: { work, workAsEffect, stored: "3 1 1 1 1 1" },
  "update one": oneStatement("1 0 0 0 0 0", (uow, _job, [book]) => uow.update(book, { title: "New" })),
  "update many": oneStatement("3 0 0 0 0 0", (uow, _job, books) => uow.updateMany(books, { title: "New" })),
  "add many": oneStatement("0 0 0 0 2 0", (uow, job) => uow.addMany(Tag, Array(2).fill({ label: `Job ${job.id}` }))),
  "remove one": oneStatement("0 1 0 0 0 0", (uow, job) => uow.removeByKey(Review, job.id))
}

/** "stored", "absent", or the counts of a job that is partly there. */
export async function stateOf(database, job, { stored }) {
  const counts = await database.value(
    `select concat_ws(' ',
      (select count(*) from book where id = any($1) and title = 'New' and version = 2),
      (select 1 - count(*) from review where id = $2),
      (select count(*) from author where name = $3),
      (select count(*) from book where title = $3),
      (select count(*) from tag where label = $3),
      (select count(*) from book_tag join tag on id = tag_id where label = $3))`,
    [job.books, job.id, `Job ${job.id}`]
  )
  return { [stored]: "stored", "0 0 0 0 0 0": "absent" }[counts] ?? counts
}
