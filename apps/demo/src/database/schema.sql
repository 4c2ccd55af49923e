create table author (
  id integer generated always as identity primary key,
  name text not null
);

create table book (
  id integer generated always as identity primary key,
  author_id integer not null references author,
  title text not null,
  price_cents integer not null check (price_cents >= 0),
  stock integer not null check (stock >= 0),
  version integer not null default 1,
  unique (author_id, title)
);

create index on book (title, id);

create table customer (
  id integer generated always as identity primary key,
  name text not null
);

create table orders (
  id integer generated always as identity primary key,
  customer_id integer not null references customer,
  placed_at timestamptz not null default now(),
  cancelled_at timestamptz
);

create table order_line (
  order_id integer not null references orders,
  book_id integer not null references book,
  quantity integer not null check (quantity > 0),
  price_cents integer not null,
  primary key (order_id, book_id)
);
