#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(table = "Order Details")]
#[source(unique(name = "Order Details_名前_key", 名前))]
#[source(has_many(boxes = BoxRow, on(r#type = w)))]
#[source(has_many(options = OptionRow, on(r#type = r#fn)))]
#[source(has_many(связьs = Связь, on(r#type = r#match)))]
#[source(many_to_many(box_order_details_values = OrderDetailsValues2, through(связьs, box_order_details_value)))]
#[source(dialect = Sqlite)]
#[source(index(
    name = "by \"size\"",
    desc(größe),
    raw = "lower(\"self\")",
    raw_where = "\"insert\""
))]
#[source(
    ddl = "{\"indexes\":{\"folded\":{\"on\":[{\"column\":\"a b\",\"raw_options\":\"COLLATE NOCASE\"}]}}}"
)]
pub struct OrderDetails {
    #[column(primary_key, auto_increment, name = "Type")]
    pub r#type: i64,
    #[column(name = "self", default = "a\"b\\")]
    pub self_: Option<String>,
    #[column(name = "2nd value", precision = 5, scale = 2)]
    pub column_2nd_value: Option<rowfold::bigdecimal::BigDecimal>,
    pub insert: Option<bool>,
    #[column(default = -1)]
    pub größe: Option<i64>,
    pub 名前: Option<String>,
    #[column(name = "a b")]
    pub a_b: Option<i64>,
    #[column(name = "a_b")]
    pub a_b_2: Option<i64>,
    #[column(name = "*/ }")]
    pub column: Option<Vec<u8>>,
    pub kind: Option<OrderDetailsKind>,
}

#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(name = "OrderDetailsValues", table = "OrderDetailsValues")]
#[source(has_many(связьs = Связь, on(id = r#box)))]
#[source(many_to_many(match_order_details = OrderDetails, through(связьs, match_order_detail)))]
#[source(dialect = Sqlite)]
pub struct OrderDetailsValues2 {
    #[column(primary_key)]
    pub id: i64,
}

#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(name = "Box", table = "box")]
#[source(belongs_to(w_order_detail = OrderDetails, on(w = r#type), on_delete = set_null, no_index))]
#[source(dialect = Sqlite)]
#[source(raw_check = "\"w\" > 0")]
#[source(ddl = "{\"raw_options\":\"STRICT\"}")]
pub struct BoxRow {
    pub w: Option<i64>,
    #[column(raw_virtual = "\"w\" * \"w\"")]
    pub area: Option<i64>,
}

#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(name = "Option", table = "option")]
#[source(belongs_to(fn_order_detail = OrderDetails, on(r#fn = r#type), no_index))]
#[source(dialect = Sqlite)]
pub struct OptionRow {
    pub r#fn: Option<i64>,
    pub loose: Option<rowfold::Value>,
    #[column(default_now)]
    pub at: Option<rowfold::chrono::NaiveDateTime>,
    #[column(other)]
    pub place: Option<String>,
}

#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(name = "String", table = "string", view)]
#[source(dialect = Sqlite)]
#[source(raw_view = "SELECT \"self\" FROM \"Order Details\"")]
pub struct StringRow {
    #[column(name = "self")]
    pub self_: Option<String>,
}

#[derive(rowfold::Source, Debug, Clone, PartialEq)]
#[source(primary_key(r#box, r#match))]
#[source(belongs_to(box_order_details_value = OrderDetailsValues2, on(r#box = id), join = left))]
#[source(belongs_to(match_order_detail = OrderDetails, on(r#match = r#type), join = left, no_index))]
#[source(dialect = Sqlite)]
pub struct Связь {
    pub r#match: i64,
    pub r#box: i64,
}

#[derive(rowfold::ColumnValue, Debug, Clone, Copy, PartialEq, Eq)]
pub enum OrderDetailsKind {
    #[column(name = "Self")]
    SelfRow,
    #[column(name = "1 st")]
    Named1St,
    #[column(name = "")]
    Named,
}

/// All the sources, checked as a whole.
pub fn schema() -> rowfold::Result<rowfold::Schema> {
    rowfold::schema! {
        OrderDetails,
        OrderDetailsValues2,
        BoxRow,
        OptionRow,
        StringRow,
        Связь,
    }
}
