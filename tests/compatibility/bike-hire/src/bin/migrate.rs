use bike_hire::schema::Station;

fn main() -> std::process::ExitCode {
    rowfold::Migrations::command_line(rowfold::schema![Station])
}
