/**
 * The arguments that follow an SQL text. For a literal text, each `:name` must be a property of the object, and
 * `$1` asks for an array. Any other text takes any object or array.
 */
export type SqlArguments<Text extends string> = ArgumentsFor<Scan<Text>>

/** The root names of the parameters in an SQL text: `author` for `:author.name`. `string` if they cannot be known. */
export type ParameterNames<Text extends string> = Unknown extends Scan<Text> ? string : Extract<Scan<Text>, string>

/** Among the findings of a scan, which are otherwise names: the rest of the text was not understood. */
type Unknown = 0
/** Among the findings of a scan: the text has `$1` parameters. */
type Positional = 1

type ArgumentsFor<Found> = [Extract<Found, string>] extends [never]
  ? Positional extends Found
    ? [params: ReadonlyArray<unknown>]
    : [params?: object]
  : [params: Holding<Extract<Found, string>>]

// The first member takes class instances, and the second takes object literals with further properties.
type Holding<Name extends string> =
  { readonly [Key in Name]: unknown } | ({ readonly [Key in Name]: unknown } & { readonly [other: string]: unknown })

type Each<Text, Found = never> = Text extends `${infer First}${infer Rest}` ? Each<Rest, Found | First> : Found
type Digit = Each<"0123456789">
/** What may stand right before the colon of a parameter. */
type Gap = Each<" \t\n\r\f\v!#%&(*+,-./;<=>?@[\\^`{|}~">
type NameEnd = Gap | Each<")]'\":$">

type Scan<Text extends string> = Text extends unknown
  ? Record<never, never> extends Record<Text, true>
    ? Unknown
    : Loop<[` ${Text}`, never], []>
  : never

// The compiler allows 1,000 tail calls, so each step jumps to the next colon, quote or comment.
type Loop<State, Steps extends ReadonlyArray<0>> = State extends [infer Rest extends string, infer Found]
  ? Rest extends `${string}${":" | "$"}${string}`
    ? Steps["length"] extends 900
      ? Found | Unknown
      : Loop<Step<Rest, Plain<Rest>, Found>, [...Steps, 0]>
    : Found
  : never

type Before<Text, Mark extends string> = Text extends `${infer Head}${Mark}${string}` ? Head : Text
type Plain<Text> = Before<Before<Before<Before<Before<Before<Text, ":">, "'">, '"'>, "--">, "/*">, "$">
type GiveUp<Found> = ["", Found | Unknown]

type Step<Text, Head, Found> = Text extends `${Head & string}${infer Rest}`
  ? Rest extends `:${infer After}`
    ? AfterColon<After, Head, Found>
    : Rest extends `$${infer After}`
      ? AfterDollar<After, Head, Found>
      : Skip<Rest, Found>
  : GiveUp<Found>

type AfterColon<Text, Head, Found> = Text extends `:${infer Rest}`
  ? [Rest, Found]
  : Head extends `${string}${Gap}`
    ? Name<Text> extends [infer Word, infer Rest]
      ? [Rest, Word extends "" | `${Digit}${string}` ? Found : Found | Word]
      : never
    : [Text, Found]

type AfterDollar<Text, Head, Found> = Head extends `${string}${Gap}`
  ? Text extends `${Digit}${infer Rest}`
    ? [Rest, Found | Positional]
    : Name<Text> extends [infer Tag extends string, `$${infer Body}`]
      ? Body extends `${string}$${Tag}$${infer Rest}`
        ? [Rest, Found]
        : GiveUp<Found>
      : GiveUp<Found>
  : GiveUp<Found>

// A backslash before a quote and a nested comment are rare, and not worth what following them costs.
type Skip<Text, Found> = Text extends `'${infer Body}'${infer Rest}`
  ? Body extends `${string}\\`
    ? GiveUp<Found>
    : [Rest, Found]
  : Text extends `"${string}"${infer Rest}`
    ? [Rest, Found]
    : Text extends `--${infer Body}\n${infer Rest}`
      ? Body extends `${string}\r${infer Line}`
        ? [` ${Line}\n${Rest}`, Found]
        : [` ${Rest}`, Found]
      : Text extends `/*${infer Body}*/${infer Rest}`
        ? Body extends `${string}/*${string}` | `${string}/`
          ? GiveUp<Found>
          : [` ${Rest}`, Found]
        : Text extends `--${infer Body}`
          ? Body extends `${string}\r${infer Rest}`
            ? [` ${Rest}`, Found]
            : ["", Found]
          : GiveUp<Found>

type Name<Text, Word extends string = ""> = Text extends `${infer First}${infer Rest}`
  ? First extends NameEnd
    ? [Word, Text]
    : Name<Rest, `${Word}${First}`>
  : [Word, ""]
