-- name: salesByAuthor
select author.name as author,
       sum(line.quantity) as copies,
       sum(cast(line.quantity as bigint) * line.price_cents) as revenue_cents
from order_line line
-- Rowbound does not rewrite handwritten SQL, so this query leaves out the cancelled orders itself.
join orders on orders.id = line.order_id and orders.cancelled_at is null
join book on book.id = line.book_id
join author on author.id = book.author_id
group by author.id
order by revenue_cents desc, author.name
limit :limit;
