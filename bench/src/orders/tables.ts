import type { Database } from "../database.ts"

export const [customerCount, productCount] = [1_000, 1_600]

const unitsInStock = 1_000

export const schema = `
  create table tax_rate (id serial primary key, region text not null unique, percent integer not null);
  create table customer (id serial primary key, name text not null, email text not null unique,
    discount integer not null, created_at timestamptz not null);
  create table address (id serial primary key, customer_id integer not null references customer,
    tax_rate_id integer not null references tax_rate, street text not null, city text not null);
  create table product (id serial primary key, sku text not null unique, name text not null, cents integer not null,
    active boolean not null);
  create table stock (product_id integer primary key references product, units integer not null check (units >= 0),
    version integer not null default 1);
  create table purchase (id serial primary key, reference text not null unique,
    customer_id integer not null references customer, address_id integer not null references address,
    cents integer not null, placed_at timestamptz not null);
  create table purchase_line (id serial primary key, purchase_id integer not null references purchase,
    product_id integer not null references product, quantity integer not null, cents integer not null);
  create index on purchase_line (purchase_id);

  insert into tax_rate (region, percent) select 'Region ' || n, 5 + n from generate_series(1, 20) n;
  insert into customer (name, email, discount, created_at)
    select 'Customer ' || n, n || '@example.com', n % 15, timestamptz '2024-01-01Z' + n * interval '1 hour'
    from generate_series(1, ${customerCount}) n;
  insert into address (customer_id, tax_rate_id, street, city)
    select n, 1 + n % 20, n || ' High Street', 'Town ' || n % 50 from generate_series(1, ${customerCount}) n;
  insert into product (sku, name, cents, active)
    select 'SKU-' || n, 'Product ' || n, 199 + n * 7, true from generate_series(1, ${productCount}) n;
  analyze tax_rate, customer, address, product`

/** No orders, and full stock. */
export async function reopen(database: Database): Promise<void> {
  await database.exec("truncate purchase, purchase_line, stock restart identity")
  await database.exec("checkpoint")
  await database.exec(`insert into stock (product_id, units) select id, ${unitsInStock} from product`)
  await database.exec("vacuum analyze stock")
}

/** Of all that orders write, except generated keys, which depend on who came first. */
export const checksum = `select concat_ws(' ',
  (select count(*) from purchase),
  (select sum(hash_record_extended(stock, 0)) from stock),
  (select sum(hash_record_extended(
      (reference, customer_id, address_id, p.cents, placed_at, product_id, quantity, l.cents), 0))
    from purchase p left join purchase_line l on l.purchase_id = p.id))`
