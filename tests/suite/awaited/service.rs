//! The example service.

use std::io::{Read, Write};

use crate::support::*;

fn http(address: std::net::SocketAddr, request: &str, body: &str) -> Outcome<(String, Json)> {
    let mut socket = std::net::TcpStream::connect(address)?;
    let mut reply = String::new();
    write!(
        socket,
        "{request} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    )?;
    socket.read_to_string(&mut reply)?;
    Ok((
        reply[9..12].into(),
        serde_json::from_str(reply.split_once("\r\n\r\n").ok_or("a body")?.1)?,
    ))
}

#[test]
fn the_service_answers_over_http() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
        let address = listener.local_addr()?;
        let router = schema_examples::service::router(db.clone());
        runtime.spawn(axum::serve(listener, router).into_future());
        let client = runtime.spawn_blocking(move || {
            let requests = [
                ("GET /artists?since=2005&name=e&page=1", ""),
                (
                    "POST /query",
                    r#"{"source": "Artist", "chain": [["search", {"me.id": 2}, {"prefetch": "albums"}], ["all"]]}"#,
                ),
                ("POST /query", r#"{"source": "Artist", "chain": [["search", {"country": "Peru"}], ["all"]]}"#),
            ];
            requests.map(|(request, body)| http(address, request, body).expect("a reply"))
        });
        let [(_, page), (_, anchors), (status, refusal)] = runtime.block_on(client)?;
        assert_eq!(
            (
                pluck(&page["artists"], "name"),
                &page["pager"]["total_entries"]
            ),
            (json!(["Comets", "Tides"]), &json!(2))
        );
        assert_eq!(page["artists"][0]["albums"][0]["tracks"][0]["name"], "Fade");
        assert_eq!(
            anchors,
            json!([{"id": 2, "name": "Anchors", "albums": [{"id": 4, "title": "Ports", "year": 1987}]}])
        );
        assert_eq!(
            (&*status, &refusal["kind"]),
            ("400", &json!("unknown_name"))
        );
        Ok(())
    })
}
