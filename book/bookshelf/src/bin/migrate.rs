use bookshelf::schema::Author;

fn main() -> std::process::ExitCode {
    rowfold::Migrations::command_line(rowfold::schema![Author])
}
