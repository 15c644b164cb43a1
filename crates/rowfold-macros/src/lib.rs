//! The derives of rowfold, which re-exports them. They emit descriptions, and hold no logic.

mod column_value;
mod embed;
mod options;
mod patch;
mod shape;
mod source;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

/// Declares a struct as a row of a table, a view or a stored query.
///
/// It adds `resultset()`, a constant for each column and relationship (`Album::YEAR`,
/// `Album::ARTIST`), and `values()`, which starts a builder named `AlbumValues` for writes. The
/// struct must also derive `Clone`. A field that is an `Option` can be NULL.
///
/// | `#[source(…)]` | |
/// | --- | --- |
/// | `table = "albums"`, `schema = "music"` | the table; by default the struct's name in snake case |
/// | `name = "Album"` | the name in documents; by default the struct's |
/// | `view`, `query = resultset`, `raw_query = "SELECT …"` | where the rows come from, if not from a table |
/// | `primary_key(a, b)` | a key whose order is not that of the fields |
/// | `unique(a, b)`, `unique(name = "by_title", a, b)` | a unique constraint |
/// | `index(a, desc(b))`, `unique_index(…)` | an index; it also takes `raw = "lower(a)"`, `raw_where = "SQL"`, `using = "gin"` and `name = "…"` |
/// | `raw_check = "price > 0"`, `named_check("name", "SQL")` | a check |
/// | `raw_view = "SELECT …"` | a view that `deploy` and migrations create |
/// | `renamed_from = "records"`, `unmanaged` | the table's earlier name; a table that migrations leave alone |
/// | `dialect = Postgres` | the backend that its SQL is written for |
/// | `ddl = "{…}"` | the rarer keys of a schema document, such as `requires` and `partitions` |
/// | `belongs_to(artist = Artist)` | by default through `artist_id` |
/// | `has_many(tracks = Track)`, `has_one(…)`, `might_have(…)` | by default through the other's `album_id` |
/// | `many_to_many(tags = Tag, through(album_tags, tag))` | a relationship to the link table, and one from it |
/// | `default_attributes = \|rows\| rows.search(…)` | what each resultset starts with |
/// | `hooks = value` | an implementation of `Hooks` |
/// | `function = MATCHES` | an `SqlFunction` that documents may call by its name |
///
/// | After a relationship's target | |
/// | --- | --- |
/// | `foreign_key = column`, `on(own = other, …)` | the matched columns; `on()` matches none, and leaves it to the condition |
/// | `through(albums, tracks)` | a chain of relationships in their place |
/// | `condition = expression` | a test of the other row; `Self::WEEK.outer()` is a column of this one |
/// | `order_by = Album::YEAR.desc()` | the order of a list, unless a resultset gives another |
/// | `when(subject_type = "post")` | a polymorphic `belongs_to`, which applies where this row holds the value |
/// | `no_foreign_key` | the database has no constraint for it |
/// | `on_delete = cascade`, `on_update = …` | the foreign key's action; also `restrict`, `set_null`, `set_default` and `no_action` |
/// | `deferred`, `deferrable`, `constraint = "name"`, `no_index` | the rest of the foreign key |
/// | `join = left` or `inner` | whether a join keeps the rows that have no match |
/// | `cascade_delete` | deleting a row through rowfold deletes these first |
///
/// | `#[column(…)]` | |
/// | --- | --- |
/// | `primary_key`, `unique`, `index`, `auto_increment`, `generated`, `version` | |
/// | `name = "SQL name"` | |
/// | `size = 40`, `precision = 10, scale = 2` | the most characters or bytes; the digits of a decimal |
/// | `default = value`, `default_now`, `raw_default = "SQL"`, `database_default` | what an absent column gets; a call such as `Uuid::new_v4()` is made for each row |
/// | `created_at`, `updated_at` | rowfold writes the current time on an insert, or on each update too |
/// | `raw_generated = "a * b"`, `raw_virtual = "a * b"` | how the database computes it, on a write or on a read |
/// | `collation = "NOCASE"`, `time_precision = 3`, `enum_name = "mood"` | |
/// | `renamed_from = "name"` | the column's earlier name |
/// | `exact_type = "char(2)"`, `raw_options = "SQL"` | how the database spells the type; what ends its definition |
/// | `raw_type = "citext"` | the type that `deploy` writes |
/// | `stored_as = "unix_seconds"` | how SQLite holds a time, a UUID or a boolean; see `StoredAs` |
/// | `other` | a type that rowfold does not know, in a `String` |
///
/// ```
/// use rowfold::{Database, Source};
///
/// #[derive(Source, Clone)]
/// #[source(table = "people", has_many(pets = Pet, foreign_key = owner_id))]
/// struct Person {
///     #[column(primary_key, auto_increment)]
///     id: i64,
///     #[column(unique, size = 80)]
///     email: String,
/// }
///
/// #[derive(Source, Clone)]
/// #[source(belongs_to(owner = Person, on_delete = cascade))]
/// struct Pet {
///     #[column(primary_key, auto_increment)]
///     id: i64,
///     owner_id: i64,
///     #[column(default = 4)]
///     legs: i32,
/// }
///
/// let db = Database::connect(":memory:")?;
/// rowfold::schema![Person]?.deploy(&db)?;
/// Person::values().email("ana@example.org").pets([Pet::values()]).insert(&db)?;
/// assert_eq!(Pet::resultset().search(Pet::LEGS.eq(4)).count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[proc_macro_derive(Source, attributes(source, column))]
pub fn derive_source(input: TokenStream) -> TokenStream {
    expanded(source::derive(&parse_macro_input!(input as DeriveInput)))
}

/// Declares a struct as something to load: `#[shape(of = Artist)]`.
///
/// Each field is the column or relationship of its name. A relationship's field is another shape:
/// in a `Vec` for a to-many, in an `Option` where there may be no row, and in a `Box` where the
/// struct holds itself.
///
/// | `#[shape(…)]` on a field | |
/// | --- | --- |
/// | `from = name` | a column or relationship of another name |
/// | `expr = Artist::ALBUMS.count()` | any expression, or a relationship or path |
/// | `expr = Post::TAGS.pluck(Tag::NAME)` | one value of each related row, in a `Vec` |
/// | `expr = PostTag::WEIGHT.of_link()` | a column of the link table, beside a many_to_many's row |
/// | `given = \|viewer\| …` | an expression or a relationship that is made from a value; the struct says `given = Type`, see `ShapeGiven` |
/// | `with = \|albums\| albums.rows(3)` | a scope of the field's own, in place of the resultset's `with` |
/// | `refine = \|albums\| albums.rows(3)` | the same, applied after the resultset's `with`, whose conditions stay |
/// | `flatten` | another shape of the same row |
/// | `skip` | not loaded: `Default::default()` |
///
/// ```
/// # schema_examples::doc_shop!(db);
/// #[derive(rowfold::Shape)]
/// #[shape(of = Product)]
/// struct Listing {
///     name: String,
///     #[shape(expr = Product::TAGS.pluck(Tag::NAME))]
///     tags: Vec<String>,
///     #[shape(from = sales, with = |sales| sales.order_by(Sale::DAY.desc()).rows(1))]
///     last_sales: Vec<Sale>,
/// }
///
/// let mug: Listing = Product::resultset().shape().require(&db, 2)?;
/// assert_eq!((&*mug.name, &*mug.tags[0], mug.last_sales[0].id), ("Mug", "home", 3));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[proc_macro_derive(Shape, attributes(shape))]
pub fn derive_shape(input: TokenStream) -> TokenStream {
    expanded(shape::derive(&parse_macro_input!(input as DeriveInput)))
}

/// Declares a struct as a change to some columns: `#[patch(of = User)]`. It can be given to any write.
///
/// Each field sets the column of its name, unless it is `Setting::Absent` or `None`. An update with a
/// patch that sets nothing writes nothing, and is no error. `Setting` has an example.
///
/// | `#[patch(…)]` on a field | |
/// | --- | --- |
/// | `to = name` | a column of another name |
/// | `skip` | no column |
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{Patch, Setting};
///
/// #[derive(Patch, Default)]
/// #[patch(of = Customer)]
/// struct Edit {
///     name: Option<String>,
///     city: Setting<Option<String>>,
/// }
///
/// let edit = Edit { name: Some("Anna".into()), ..Edit::default() };
/// let changed = Customer::resultset().search(Customer::ID.eq(1)).update_returning(&db, edit)?;
/// assert_eq!((&*changed[0].name, changed[0].city.as_deref()), ("Anna", Some("Lima")));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[proc_macro_derive(Patch, attributes(patch))]
pub fn derive_patch(input: TokenStream) -> TokenStream {
    expanded(patch::derive(&parse_macro_input!(input as DeriveInput)))
}

/// The `Migrations` in a folder, built into the binary: `embed_migrations!("migrations").up(&db)`.
///
/// The path starts at the crate's `Cargo.toml`, and is `migrations` if you give none. Cargo notices
/// when one of the files changes. For it to notice a new migration too, have `build.rs` print
/// `cargo::rerun-if-changed=migrations`.
///
/// ```
/// let db = rowfold::Database::connect(":memory:")?;
/// let applied = rowfold::embed_migrations!("../../tests/migrations").up(&db)?;
/// assert_eq!(applied.len(), 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[proc_macro]
pub fn embed_migrations(input: TokenStream) -> TokenStream {
    expanded(embed::expand(input.into()))
}

/// Lets a column hold a newtype, an enum of unit variants, or with `#[column(json)]` any serde
/// type.
///
/// An enum is stored as its variant's name in snake case, unless the variant has
/// `#[column(name = "label")]`. With `#[column(text)]` the column is plain text rather than one of
/// the database's enums.
///
/// ```
/// use rowfold::{ColumnValue, Database, Source};
///
/// #[derive(ColumnValue, Clone, Debug, PartialEq)]
/// enum Status {
///     Open,
///     InProgress,
/// }
///
/// #[derive(Source, Clone)]
/// struct Ticket {
///     #[column(primary_key, auto_increment)]
///     id: i64,
///     status: Status,
/// }
///
/// let db = Database::connect(":memory:")?;
/// rowfold::schema![Ticket]?.deploy(&db)?;
/// db.execute_raw_script("INSERT INTO ticket VALUES (1, 'in_progress')")?;
/// assert_eq!(Ticket::resultset().require(&db, 1)?.status, Status::InProgress);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[proc_macro_derive(ColumnValue, attributes(column))]
pub fn derive_column_value(input: TokenStream) -> TokenStream {
    expanded(column_value::derive(&parse_macro_input!(
        input as DeriveInput
    )))
}

fn expanded(outcome: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    outcome
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}
