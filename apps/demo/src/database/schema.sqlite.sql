create table author (
  id integer primary key autoincrement,
  name text not null
) strict;

create table book (
  id integer primary key autoincrement,
  author_id integer not null references author,
  title text not null,
  price_cents integer not null check (price_cents >= 0),
  stock integer not null check (stock >= 0),
  version integer not null default 1,
  unique (author_id, title)
) strict;

create index book_by_title on book (title, id);

create table customer (
  id integer primary key autoincrement,
  name text not null
) strict;

create table orders (
  id integer primary key autoincrement,
  customer_id integer not null references customer,
  placed_at text not null default (strftime('%Y-%m-%dT%H:%M:%fZ')),
  cancelled_at text
) strict;

create table order_line (
  order_id integer not null references orders,
  book_id integer not null references book,
  quantity integer not null check (quantity > 0),
  price_cents integer not null,
  primary key (order_id, book_id)
) strict;
