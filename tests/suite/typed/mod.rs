//! Declared sources, shapes, and the example applications.

mod applications;
mod conveniences;
mod declarations;
mod documents;
mod given_shapes;
mod own_connections;
mod realworld;
mod relationships;
mod shapes;
mod stored_queries;
mod wide;

/// Each mistake of a newcomer gets a short message. `TRYBUILD=overwrite` rewrites the pinned ones.
#[cfg(feature = "compiler-messages")]
#[test]
fn mistakes_are_compile_errors_of_a_few_lines() -> crate::support::Outcome {
    trybuild::TestCases::new().compile_fail("mistakes/*.rs");
    let files = std::fs::read_dir("mistakes")?
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<Vec<_>, _>>()?;
    for file in files.iter().filter(|file| {
        file.extension()
            .is_some_and(|extension| extension == "stderr")
    }) {
        let message = std::fs::read_to_string(file)?;
        assert!(
            message.lines().count() < 25 && message.contains("--> mistakes/"),
            "{}",
            file.display()
        );
    }
    Ok(())
}
