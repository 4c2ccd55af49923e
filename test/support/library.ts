import { integer, numeric, pgTable, serial, text } from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { Schema } from "effect"
import { belongsTo, Entity, hasMany, hasOne, manyToMany, Pg } from "rowbound"

/** The model that most of the suite shares. */
export const library = `
  create table author (id serial primary key, name text not null unique, mentor_id int references author);
  create table profile (author_id int primary key references author, bio text not null);
  create table book (
    id serial primary key, author_id int not null references author, title text not null check (title <> 'forbidden'),
    price numeric(10, 2), stock int not null default 0, version int not null default 1);
  create table review (id serial primary key, book_id int not null references book, stars int not null);
  create table tag (id serial primary key, label text not null);
  create table book_tag (book_id int references book, tag_id int references tag, primary key (book_id, tag_id));
  insert into author (name, mentor_id) values ('Austen', null), ('Borges', 1), ('Calvino', 2);
  insert into profile values (1, 'Novelist');
  insert into book (author_id, title, price, stock) values (1, 'Emma', 10, 5), (1, 'Persuasion', 12.5, 0), (2, 'Ficciones', null, 2);
  insert into review (book_id, stars) values (1, 5), (1, 3), (3, 4);
  insert into tag (label) values ('classic'), ('short'), ('romance');
  insert into book_tag values (1, 1), (1, 3), (3, 1), (3, 2);`

export class Author extends Entity("author", {
  fields: { id: Schema.Int, name: Schema.NonEmptyString, mentorId: Schema.NullOr(Schema.Int) },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return hasMany(this, Book, "authorId", { orderBy: { title: "desc" } })
  }
  get mentor() {
    return belongsTo(this, Author, "mentorId")
  }
  get pupils() {
    return hasMany(this, Author, "mentorId")
  }
  get profile() {
    return hasOne(this, Profile, "authorId")
  }
}

export class Profile extends Entity("profile", {
  fields: { authorId: Schema.Int, bio: Schema.String },
  key: "authorId"
}) {}

export class Book extends Entity("book", {
  fields: {
    id: Schema.Int,
    authorId: Schema.Int,
    title: Schema.NonEmptyString,
    price: Schema.NullOr(Pg.Numeric),
    stock: Schema.Int,
    version: Schema.Int
  },
  key: "id",
  generated: ["id", "stock"],
  version: "version"
}) {
  get author() {
    return belongsTo(this, Author, "authorId")
  }
  get reviews() {
    return hasMany(this, Review, "bookId")
  }
  get tags() {
    return manyToMany(this, Tag, { through: "book_tag", from: "bookId", to: "tagId", orderBy: { label: "asc" } })
  }
  retitle(title: string) {
    return this.with({ title })
  }
}

export class Review extends Entity("review", {
  fields: { id: Schema.Int, bookId: Schema.Int, stars: Schema.Int },
  key: "id",
  generated: ["id"]
}) {
  get book() {
    return belongsTo(this, Book, "bookId")
  }
}

export class Tag extends Entity("tag", {
  fields: { id: Schema.Int, label: Schema.String },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return manyToMany(this, Book, { through: "book_tag", from: "tagId", to: "bookId" })
  }
}

// The first column is nullable on purpose: Drizzle takes a NULL there for an unmatched join.
export const books = pgTable("book", {
  price: numeric(),
  id: serial().primaryKey(),
  authorId: integer("author_id").notNull(),
  title: text().notNull(),
  stock: integer().notNull().default(0),
  version: integer().notNull().default(1)
})

export const authors = pgTable("author", {
  id: serial().primaryKey(),
  name: text().notNull(),
  mentorId: integer("mentor_id")
})

export const reviews = pgTable("review", {
  id: serial().primaryKey(),
  bookId: integer("book_id").notNull(),
  stars: integer().notNull()
})

const sqliteTables = {
  books: lite.sqliteTable("book", {
    price: lite.numeric(),
    id: lite.integer().primaryKey(),
    authorId: lite.integer("author_id").notNull(),
    title: lite.text().notNull(),
    stock: lite.integer().notNull().default(0),
    version: lite.integer().notNull().default(1)
  }),
  authors: lite.sqliteTable("author", {
    id: lite.integer().primaryKey(),
    name: lite.text().notNull(),
    mentorId: lite.integer("mentor_id")
  }),
  reviews: lite.sqliteTable("review", {
    id: lite.integer().primaryKey(),
    bookId: lite.integer("book_id").notNull(),
    stars: lite.integer().notNull()
  })
}

/** Drizzle's tables for the database under test. */
export const tablesFor = (sqlite: boolean) => (sqlite ? sqliteTables : { books, authors, reviews })

export const allBooks = {
  kysely: (db) => db.selectFrom("book").selectAll().orderBy("id"),
  drizzle(db) {
    const { books } = tablesFor("resultKind" in db)
    return db.select().from(books).orderBy(books.id)
  }
}

export const titles = (list) => list.map((book) => book.title)
export const ids = (list) => list.map((entity) => entity.id)
