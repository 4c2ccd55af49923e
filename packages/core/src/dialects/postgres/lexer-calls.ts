import { type Term, wordSet } from "../../sql/lexer-terms.ts"

const keywords = wordSet(`
  all and any array as asymmetric between by case cast conflict cube distinct else escape except exists filter first
  from group grouping having ilike in intersect join lateral like limit materialized next not offset on only or over
  overlaps repeatable returning rollup row select set sets some symmetric then to union using values varying when
  where zone`)

const pureFunctions = wordSet(`
  abs age array_agg array_append array_cat array_length array_position array_remove array_to_json array_to_string avg
  bool_and bool_or btrim cardinality ceil ceiling char_length coalesce concat concat_ws count cume_dist date date_bin
  date_part date_trunc decode dense_rank encode every exp extract first_value floor format generate_series greatest
  initcap json_agg json_array_elements json_array_length json_build_array json_build_object json_each json_object_agg
  jsonb_agg jsonb_array_elements jsonb_array_elements_text jsonb_array_length jsonb_build_array jsonb_build_object
  jsonb_each jsonb_each_text jsonb_object_agg jsonb_object_keys jsonb_set jsonb_typeof lag last_value lead least left
  length ln log lower lpad ltrim make_date make_interval max md5 min mod now nth_value ntile nullif octet_length
  percent_rank percentile_cont percentile_disc plainto_tsquery position power rank regexp_match regexp_replace repeat
  replace reverse right round row_number row_to_json rpad rtrim sign split_part sqrt starts_with stddev string_agg
  string_to_array strpos substr substring sum timezone to_char to_date to_json to_jsonb to_number to_timestamp
  to_tsquery to_tsvector trim trunc ts_rank unnest upper variance websearch_to_tsquery width_bucket`)

// After these, a name with parentheses is an alias, a type, or a table with its columns.
const beforeOtherNames = wordSet("as :: into with recursive")

/** Whether the statement calls a function that is not known to be free of writes. */
export function callsUnknown(terms: ReadonlyArray<Term>): boolean {
  return terms.some(({ key, name }, index) => {
    if (name === undefined || terms[index + 1]?.key !== "(" || keywords.has(key)) return false
    const schema = terms[index - 1]?.key === "." ? (terms[index - 2]?.name ?? "") : undefined
    if (beforeOtherNames.has(terms[index - (schema === undefined ? 1 : 3)]?.key ?? "")) return false
    return !pureFunctions.has(name) || (schema !== undefined && schema !== "pg_catalog")
  })
}
