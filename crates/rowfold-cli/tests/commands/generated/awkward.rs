pub fn schema() -> rowfold::Result<rowfold::Schema> { rowfold::Schema::new([]) }
