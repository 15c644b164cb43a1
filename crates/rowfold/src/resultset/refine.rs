//! The methods that give a new resultset.

use std::sync::Arc;

use rowfold_core::model::{Joins, Query, Recursion};
use rowfold_core::{document, error};

use super::ResultSet;
use crate::{
    Document, IntoCondition, IntoExprs, IntoJoins, IntoOrder, IntoRel, IntoSelection, Lock, Record,
    Rel, Result, Strategy,
};

impl<S> ResultSet<S> {
    /// Adds conditions, all of which must hold.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let regulars = Customer::resultset()
    ///     .search(Customer::POINTS.gt(0))
    ///     .search(Customer::CITY.is_not_null());
    /// assert_eq!(regulars.count(&db)?, 1);
    ///
    /// let sql = regulars.to_sql(rowfold::Dialect::Postgres)?;
    /// assert!(sql[0].text().ends_with(r#"WHERE "me"."points" > $1 AND "me"."city" IS NOT NULL"#));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn search(self, conditions: impl IntoCondition<S>) -> Self {
        self.refined(|query| {
            for condition in conditions.into_conditions() {
                query.search(condition);
            }
        })
    }

    /// Refines the resultset only if there is a value.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let limit: Option<u64> = Some(2);
    /// let customers = Customer::resultset().when(limit, |customers, limit| customers.rows(limit));
    /// assert_eq!(customers.count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn when<T>(self, value: Option<T>, refine: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => refine(self, value),
            None => self,
        }
    }

    /// Applies a document of attributes, such as `{"where": …, "order_by": …, "rows": 20}`.
    ///
    /// The document can say whatever the program could. For one from a client, use a
    /// [`Policy`](crate::Policy).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let document = r#"{"where": {"points": {">": 0}}, "order_by": "-points"}"#.parse()?;
    /// let best = Customer::resultset().attributes(&document).first(&db)?;
    /// assert_eq!(best.unwrap().name, "Ana");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn attributes(self, attributes: &Document) -> Self {
        self.refined(|query| {
            if let Err(error) = document::apply_attributes(query, &attributes.0) {
                query.fail(error);
            }
        })
    }

    fn joined(self, paths: Vec<Result<Joins>>, add: fn(&mut Query, Joins)) -> Self {
        self.refined(|query| {
            for path in paths {
                match path {
                    Ok(joins) => add(query, joins),
                    Err(error) => query.fail(error),
                }
            }
        })
    }

    /// Joins relationships, which multiplies rows as in SQL. Naming one again reuses its join;
    /// [`Rel::again`] does not.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // As in SQL, Ana comes once for each of her two sales.
    /// assert_eq!(Customer::resultset().join(Customer::SALES).count(&db)?, 4);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn join(self, relationships: impl IntoJoins<S>) -> Self {
        self.joined(relationships.into_joins(), Query::join)
    }

    /// Loads relationships with all their columns, nested in their parents.
    ///
    /// A condition on a prefetched relationship restricts parents and children alike, as in SQL.
    /// [`Rel::has`] restricts only the parents, and [`with`](Self::with) only the children.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().prefetch(Customer::SALES.to(Sale::PRODUCT)).require(&db, 1)?;
    /// let sales = ana.related(Customer::SALES)?;
    /// assert_eq!(sales.len(), 2);
    /// assert_eq!(sales[0].related(Sale::PRODUCT)?.name, "Lamp");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn prefetch(self, relationships: impl IntoJoins<S>) -> Self {
        self.joined(relationships.into_joins(), Query::prefetch)
    }

    /// Loads a relationship through a resultset of its own, and never drops a parent. `rows` and
    /// `offset` in it count for each parent.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // Every customer, each with only the newest sale.
    /// let customers = Customer::resultset()
    ///     .with(Customer::SALES, |sales| sales.order_by(Sale::DAY.desc()).rows(1))
    ///     .order_by(Customer::NAME)
    ///     .all(&db)?;
    /// assert_eq!(customers[0].related(Customer::SALES)?[0].id, 2);
    /// assert!(customers[2].related(Customer::SALES)?.is_empty());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn with<R: IntoRel<S>>(
        self,
        relationship: R,
        scope: impl FnOnce(ResultSet<R::Target>) -> ResultSet<R::Target>,
    ) -> Self {
        self.refined(|query| query.with(relationship.into_rel().scoped(scope).into_scoped()))
    }

    /// Loads a self-relationship again and again, nested up to `depth` levels, in one recursive
    /// statement.
    ///
    /// Scope the relationship to order or filter each level. A row is not visited again beneath
    /// itself, so a cycle ends. At the last level the relationship is not loaded.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Source, Clone)]
    /// #[source(belongs_to(parent = Folder), has_many(children = Folder, foreign_key = parent_id))]
    /// struct Folder {
    ///     #[column(primary_key)]
    ///     id: i64,
    ///     parent_id: Option<i64>,
    /// }
    ///
    /// rowfold::schema![Folder]?.deploy(&db)?;
    /// db.execute_raw_script("INSERT INTO folder VALUES (1, NULL), (2, 1), (3, 2)")?;
    /// let root = Folder::resultset().with_descendants(Folder::CHILDREN, 10).require(&db, 1)?;
    /// let child = &root.related(Folder::CHILDREN)?[0];
    /// assert_eq!(child.related(Folder::CHILDREN)?[0].id, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn with_descendants(self, relationship: impl IntoRel<S, Target = S>, depth: u32) -> Self {
        self.recursive(
            relationship.into_rel(),
            Recursion {
                depth,
                listed_as: None,
            },
        )
    }

    /// Follows a self-relationship up to `depth` times in one recursive statement, and lists the
    /// rows as [`ancestors`](crate::ancestors), the nearest first.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Source, Clone)]
    /// #[source(belongs_to(parent = Folder), has_many(children = Folder, foreign_key = parent_id))]
    /// struct Folder {
    ///     #[column(primary_key)]
    ///     id: i64,
    ///     parent_id: Option<i64>,
    /// }
    ///
    /// rowfold::schema![Folder]?.deploy(&db)?;
    /// db.execute_raw_script("INSERT INTO folder VALUES (1, NULL), (2, 1), (3, 2)")?;
    /// let leaf = Folder::resultset().with_ancestors(Folder::PARENT, 10).require(&db, 3)?;
    /// let path: Vec<i64> = leaf.related(rowfold::ancestors())?.iter().map(|above| above.id).collect();
    /// assert_eq!(path, [2, 1]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn with_ancestors(self, relationship: impl IntoRel<S, Target = S>, depth: u32) -> Self {
        self.recursive(
            relationship.into_rel(),
            Recursion {
                depth,
                listed_as: Some("ancestors".into()),
            },
        )
    }

    fn recursive(self, relationship: Rel<S, S>, recursion: Recursion) -> Self {
        self.refined(|query| match relationship.single_step() {
            Ok(_) => query.with(rowfold_core::model::Scoped {
                recursion: Some(recursion),
                ..relationship.into_scoped()
            }),
            Err(error) => query.fail(error),
        })
    }

    /// Moves to the related rows, through an inner join. A limit or a grouping before the move is
    /// sealed in a subquery.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sales_in_lima = Customer::resultset().search(Customer::CITY.eq("Lima")).search_related(Customer::SALES);
    /// assert_eq!(sales_in_lima.get_column(Sale::QUANTITY).sum(&db)?, Some(5));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "related_resultset")]
    pub fn search_related<R: IntoRel<S>>(self, relationship: R) -> ResultSet<R::Target> {
        let path = relationship.into_rel();
        self.moved(|query| {
            Rel::<S, S>::followed(
                path.before.into_iter().chain([path.last]),
                path.scope,
                query,
            )
        })
    }

    /// Seals everything so far in a subquery, which later calls cannot reach into.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // The search applies to the two best, and not before the limit.
    /// let two_best = Customer::resultset().order_by(Customer::POINTS.desc()).rows(2).as_subselect_rs();
    /// assert_eq!(two_best.search(Customer::CITY.eq("Oslo")).count(&db)?, 0);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn as_subselect_rs(self) -> Self {
        self.moved(|query| Arc::new(Query::sealed(query)))
    }

    /// The same rows as records, which take any selection and serialize with what is prefetched.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().records().select("name").require(&db, 1)?;
    /// assert_eq!(ana.get_as::<String>("name")?, "Ana");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn records(self) -> ResultSet<Record> {
        self.moved(|query| query)
    }

    /// Starts the selection anew. A joined column lands in its relationship's rows.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().select(Customer::NAME).records();
    /// assert_eq!(names.column_names(&db)?, ["name"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "columns")]
    pub fn select(self, selection: impl IntoSelection<S>) -> Self {
        self.refined(|query| query.select(selection.into_selection()))
    }

    /// Adds to the selection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags = Tag::resultset().select_also(Tag::NAME.upper().alias("label")).records();
    /// assert_eq!(tags.require(&db, 1)?.get_as::<String>("label")?, "GIFT");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn select_also(self, selection: impl IntoSelection<S>) -> Self {
        self.refined(|query| query.select_also(selection.into_selection()))
    }

    /// Replaces the order. Ties are broken by the primary key, so that pages add up.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ordered = Customer::resultset().order_by((Customer::POINTS.desc(), Customer::NAME));
    /// assert_eq!(ordered.get_column(Customer::NAME).all(&db)?, ["Ana", "Cho", "Ben"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn order_by(self, order: impl IntoOrder<S>) -> Self {
        self.refined(|query| query.order_by(order.into_order()))
    }

    /// Replaces the grouping.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let by_product = Sale::resultset().group_by(Sale::PRODUCT_ID).order_by(Sale::PRODUCT_ID);
    /// let totals = by_product.tuples((Sale::PRODUCT_ID, Sale::QUANTITY.sum())).all(&db)?;
    /// assert_eq!(totals, [(1, Some(1)), (2, Some(6))]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn group_by(self, keys: impl IntoExprs<S>) -> Self {
        self.refined(|query| query.group_by(keys.into_exprs()))
    }

    /// Adds conditions on the groups.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sold_twice = Sale::resultset().group_by(Sale::PRODUCT_ID).having(rowfold::count().gt(1));
    /// assert_eq!(sold_twice.get_column(Sale::PRODUCT_ID).all(&db)?, [2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn having(self, conditions: impl IntoCondition<S>) -> Self {
        self.refined(|query| {
            for condition in conditions.into_conditions() {
                query.having(condition);
            }
        })
    }

    /// Groups by the selection, prefetched columns aside, so that equal results come once.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let buyers = Sale::resultset().select(Sale::CUSTOMER_ID).distinct();
    /// assert_eq!(buyers.count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn distinct(self) -> Self {
        self.refined(|query| query.distinct = Some(true))
    }

    /// Keeps the first result, in the resultset's order, for each value of the keys. It works on
    /// every backend.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // The newest sale of each customer.
    /// let newest = Sale::resultset().distinct_on(Sale::CUSTOMER_ID).order_by(Sale::DAY.desc());
    /// assert_eq!(newest.get_column(Sale::ID).all(&db)?, [3, 2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn distinct_on(self, keys: impl IntoExprs<S>) -> Self {
        self.refined(|query| query.distinct_on(keys.into_exprs()))
    }

    /// Folds joined rows into their parents, so that each parent comes once.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let joined = Customer::resultset().join(Customer::SALES);
    /// assert_eq!((joined.count(&db)?, joined.clone().collapse().count(&db)?), (4, 3));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn collapse(self) -> Self {
        self.refined(|query| query.collapse = Some(true))
    }

    /// At most this many results, or this many on a page. It counts parents, each with all its
    /// children.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // The limit counts customers, and Ana keeps both her sales.
    /// let first = Customer::resultset().prefetch(Customer::SALES).order_by(Customer::NAME).rows(1).all(&db)?;
    /// assert_eq!((first.len(), first[0].related(Customer::SALES)?.len()), (1, 2));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "limit", alias = "rows_per_page")]
    pub fn rows(self, rows: u64) -> Self {
        self.refined(|query| query.rows = Some(rows))
    }

    /// Skips this many results.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rest = Customer::resultset().order_by(Customer::NAME).offset(1);
    /// assert_eq!(rest.get_column(Customer::NAME).all(&db)?, ["Ben", "Cho"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn offset(self, offset: u64) -> Self {
        self.refined(|query| query.offset = Some(offset))
    }

    /// This page, counted from 1. A page holds 10 results unless [`rows`](Self::rows) says
    /// otherwise.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let second = Customer::resultset().order_by(Customer::NAME).rows(2).page(2);
    /// assert_eq!(second.get_column(Customer::NAME).all(&db)?, ["Cho"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn page(self, page: u64) -> Self {
        self.refined(|query| query.page = Some(page))
    }

    /// The results from `first` to `last`, both included and counted from 0.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let middle = Customer::resultset().order_by(Customer::NAME).slice(1, 1);
    /// assert_eq!(middle.get_column(Customer::NAME).all(&db)?, ["Ben"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn slice(self, first: u64, last: u64) -> Self {
        self.refined(|query| query.slice(first, last))
    }

    /// Applies the limit as the rows are read, in place of `LIMIT` and `OFFSET`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let two = Customer::resultset().rows(2).software_limit();
    /// assert_eq!(two.all(&db)?.len(), 2);
    /// assert!(!two.to_sql(rowfold::Dialect::Postgres)?[0].text().contains("LIMIT"));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn software_limit(self) -> Self {
        self.refined(|query| query.software_limit = Some(true))
    }

    /// Locks the rows until the transaction ends. On SQLite, where a transaction locks the
    /// database, it adds nothing.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let next = Sale::resultset().lock(rowfold::Lock::UPDATE.skip_locked());
    /// let sql = next.to_sql(rowfold::Dialect::Postgres)?;
    /// assert!(sql[0].text().ends_with(r#"FOR UPDATE OF "me" SKIP LOCKED"#));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "for", alias = "for_update")]
    pub fn lock(self, lock: Lock) -> Self {
        self.refined(|query| query.lock = Some(lock))
    }

    /// How to-many relationships are loaded. The results are the same under each strategy.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::{Dialect, Strategy};
    ///
    /// let customers = Customer::resultset().prefetch(Customer::SALES);
    /// assert_eq!(customers.clone().strategy(Strategy::Join).to_sql(Dialect::Sqlite)?.len(), 1);
    /// assert_eq!(customers.strategy(Strategy::Split).to_sql(Dialect::Sqlite)?.len(), 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn strategy(self, strategy: Strategy) -> Self {
        self.refined(|query| query.strategy = Some(strategy))
    }

    /// Keeps the rows that [`all`](Self::all) reads, for this resultset and its clones.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags = Tag::resultset().cache();
    /// tags.all(&db)?;
    /// let log = rowfold::StatementLog::start();
    /// assert_eq!((tags.all(&db)?.len(), log.count()), (2, 0));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn cache(self) -> Self {
        self.refined(|query| query.cache = Some(true))
    }

    /// Gives the source another alias than `me`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sql = Tag::resultset().alias("t").to_sql(rowfold::Dialect::Postgres)?;
    /// assert_eq!(sql[0].text(), r#"SELECT "t"."id", "t"."name" FROM "tag" "t""#);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "table_alias")]
    pub fn alias(self, alias: &str) -> Self {
        self.refined(|query| query.alias = Some(alias.into()))
    }

    /// Leaves out the source's default attributes.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Source, Clone)]
    /// #[source(table = "customer", default_attributes = |rows| rows.search(Regular::POINTS.gt(0)))]
    /// struct Regular {
    ///     #[column(primary_key)]
    ///     id: i64,
    ///     points: i32,
    /// }
    ///
    /// assert_eq!(Regular::resultset().count(&db)?, 2);
    /// assert_eq!(Regular::resultset().unscoped().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn unscoped(self) -> Self {
        self.refined(|query| query.unscoped = true)
    }

    /// Names the unique constraint that `find`, `find_or_create`, `update_or_create` and `upsert`
    /// go by.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // Only the primary key decides which row is meant, so Ben is renamed.
    /// let values = Customer::values().id(2).name("Benno");
    /// assert!(!Customer::resultset().by_key("primary").update_or_create(&db, values)?.is_new());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn by_key(self, constraint: &str) -> Self {
        self.refined(|query| query.key = Some(constraint.into()))
    }

    /// Drops the conditions that `search` added since the last move or seal.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let everyone = Customer::resultset().search(Customer::CITY.eq("Lima")).clear_search();
    /// assert_eq!(everyone.count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn clear_search(self) -> Self {
        self.refined(Query::clear_search)
    }

    /// Drops the joins that were added since the last move or seal. What is prefetched stays.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(rowfold::table("customer").inner_join("sale").clear_joins().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn clear_joins(self) -> Self {
        self.refined(Query::clear_joins)
    }

    pub(crate) fn failed(error: crate::Error) -> Self {
        Self::scope().refined(|query| query.fail(error))
    }
}

impl<S, T, K> Rel<S, T, K> {
    /// Lets only the related rows count that a resultset of them gives, for `exists`, an aggregate
    /// or a shape's field.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let large = Customer::SALES.scoped(|sales| sales.search(Sale::QUANTITY.gt(3)));
    /// assert_eq!(Customer::resultset().search(large.exists()).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn scoped(mut self, scope: impl FnOnce(ResultSet<T>) -> ResultSet<T>) -> Self {
        let mut scope = scope(ResultSet::of(self.scope.take().unwrap_or_default())).query;
        let mut links = std::iter::successors(Some(&*scope), |query| query.earlier());
        if links.any(|query| {
            query.earlier().is_none() && !matches!(query.origin, rowfold_core::model::Origin::Scope)
        }) {
            let name = &self.last.relationship;
            Arc::make_mut(&mut scope).fail(error!(
                InvalidQuery,
                "the scope of {name} returns another resultset\n\
                 help: refine the one that it is given"
            ));
        }
        self.scope = Some(scope);
        self
    }
}
