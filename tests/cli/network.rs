//! Downloads and the cache, against a server of the test's own.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use crate::sandbox::{Output, Sandbox};

const SCHEMA: &str = r#"{"required": ["name"]}"#;

/// Its address, and each request's head. It also serves as a proxy to itself.
fn serve() -> (String, Receiver<String>) {
    let (listener, (heard, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut lines = BufReader::new(stream.try_clone().unwrap()).lines();
            let mut next_head = || {
                lines
                    .by_ref()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .collect::<Vec<_>>()
                    .join("\n")
                    .to_lowercase()
            };
            let mut head = next_head();
            if head.starts_with("connect") {
                stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
                head += &next_head();
            }
            let (status, body) = match &head {
                head if head.contains("/gone") => (404, String::new()),
                head if head.contains("/old/s.json") => (302, String::new()),
                head if head.contains("/new/s.json") => (200, r#"{"$ref": "part.json"}"#.to_owned()),
                head if head.contains("/old/part.json") => (404, String::new()),
                head if head.contains("/later/") && head.contains("if-none-match") => match head {
                    head if head.contains("/page") => (200, "<html>Back soon</html>".to_owned()),
                    head if head.contains("/complaint") => (200, r#"{"message": "slow down"}"#.to_owned()),
                    head if head.contains("/empty") => (200, String::new()),
                    head => (if head.contains("/408") { 408 } else { 429 }, String::new()),
                },
                head if head.contains("/huge") => (200, " ".repeat(17 << 20)),
                head if head.contains("if-none-match: \"v1\"") => (304, String::new()),
                _ => (200, SCHEMA.to_owned()),
            };
            let _ = heard.send(head);
            let _ = write!(
                stream,
                "HTTP/1.1 {status} X\r\nLocation: /new/s.json\r\nETag: \"v1\"\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            );
        }
    });
    (address, requests)
}

#[test]
fn downloads_only_when_allowed_and_mends_its_cache() {
    let ((address, requests), sandbox) = (serve(), Sandbox::with(&[("a.yaml", "{}")]));
    let check = |flags: &str| {
        (
            sandbox.run(&format!("check --format json --schema {address}/s.json a.yaml {flags}")).codes(),
            requests.try_recv().ok(),
        )
    };
    let (refused, used) = (vec!["invalid-schema".to_owned()], vec!["required".to_owned()]);

    assert_eq!(check(""), (refused.clone(), None));
    assert!(
        matches!(check("--allow-network"), (codes, Some(head)) if codes == used && !head.contains("if-none-match"))
    );
    assert_eq!(check(""), (used.clone(), None));
    assert!(matches!(check("--allow-network"), (codes, Some(head)) if codes == used && head.contains("if-none-match")));

    let entry = std::fs::read_dir(sandbox.path(".git/cache/schemas")).unwrap().next().unwrap().unwrap().path();
    std::fs::write(&entry, std::fs::read_to_string(&entry).unwrap().replace(SCHEMA, "{}")).unwrap();
    assert_eq!(check(""), (refused, None));
    assert!(
        matches!(check("--allow-network"), (codes, Some(head)) if codes == used && !head.contains("if-none-match"))
    );
}

#[test]
fn a_version_1_cache_entry_opens() {
    let sandbox = Sandbox::with(&[("a.yaml", "{}")]);
    let entry = "{\"version\":1,\"sha256\":\"fcbcf165908dd18a9e49f7ff27810176db8e9f63b4352213741664245224f8aa\",\"etag\":null,\"lastModified\":null}\nfalse";
    sandbox.write(".git/cache/schemas/45cec008a195da3b2b48239b7c8608eee4190ff3adbb54c4f096127572f350b9", entry);
    assert_eq!(sandbox.run("check --format json --schema https://example.org/s.json a.yaml").codes(), ["validate"]);
}

#[test]
fn a_failed_download_names_its_cause() {
    let ((address, _requests), sandbox) = (serve(), Sandbox::with(&[("a.yaml", "{}")]));
    for (path, cause) in [("gone", "answered 404"), ("huge", "larger than 16 MiB")] {
        let output = sandbox.run(&format!("check --format short --allow-network --schema {address}/{path} a.yaml"));
        assert!(output.status == 2 && output.stdout.contains(cause), "{}", output.text());
    }
}

#[test]
fn a_bad_answer_leaves_the_cached_copy_in_use() {
    let ((address, _requests), sandbox) = (serve(), Sandbox::with(&[("a.yaml", "{}")]));
    for answer in ["page", "complaint", "empty", "408", "429"] {
        for flags in ["--allow-network", "--allow-network", ""] {
            let output = sandbox.run(&format!("check --format json --schema {address}/later/{answer} a.yaml {flags}"));
            assert_eq!(output.codes(), ["required"], "{answer}");
        }
    }
}

#[test]
fn a_reference_starts_from_where_a_redirect_led() {
    let ((address, _requests), sandbox) = (serve(), Sandbox::with(&[("a.yaml", "{}")]));
    for flags in ["--allow-network", "--allow-network", ""] {
        let output = sandbox.run(&format!("check --format json --schema {address}/old/s.json a.yaml {flags}"));
        assert_eq!(output.codes(), ["required"]);
    }
}

#[test]
fn the_proxy_variables_are_honoured() {
    let ((proxy, through_proxy), (address, direct), sandbox) = (serve(), serve(), Sandbox::with(&[("a.yaml", "{}")]));
    let mut command = sandbox.command(&format!("check --format json --allow-network --schema {address}/s.json a.yaml"));
    assert_eq!(Output::of(command.env("HTTP_PROXY", &proxy)).codes(), ["required"]);
    assert!(through_proxy.try_recv().is_ok() && direct.try_recv().is_err());
    assert_eq!(Output::of(command.env("NO_PROXY", "127.0.0.1")).codes(), ["required"]);
    assert!(through_proxy.try_recv().is_err() && direct.try_recv().is_ok());
}
