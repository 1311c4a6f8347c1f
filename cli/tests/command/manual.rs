//! Runs the examples in the manual, and holds the output that it shows true.
//!
//! Each `console` block of a page is run in a shell, in order, in a folder that starts with the practice
//! captures. A line that starts with `$ ` is a command, and the lines after it are what it prints.

#[path = "../../examples/practice/captures.rs"]
mod captures;

use std::path::Path;

use serde_json::Value;

use crate::{Bench, repository};

/// In the output that a page shows, this line stands for any number of lines.
const LEFT_OUT: &str = "...";

struct Example<'a> {
    command: &'a str,
    shown: Vec<&'a str>,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples: Vec<Example<'_>> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push(Example { command, shown: Vec::new() }),
                None => examples.last_mut().unwrap().shown.push(line),
            }
        }
    }
    examples
}

fn lines_match(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [LEFT_OUT, rest @ ..] => (0..=printed.len()).any(|skipped| lines_match(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && lines_match(rest, &printed[1..]),
    }
}

/// Whether `shown` is `printed`, less some keys of its objects and some objects of its lists.
fn json_matches(shown: &Value, printed: &Value) -> bool {
    match (shown, printed) {
        (Value::Object(shown), Value::Object(printed)) => {
            shown.iter().all(|(key, value)| printed.get(key).is_some_and(|other| json_matches(value, other)))
        }
        (Value::Array(shown), Value::Array(printed)) if shown.first().is_some_and(Value::is_object) => {
            let mut rest = printed.iter();
            shown.iter().all(|item| rest.any(|other| json_matches(item, other)))
        }
        _ => shown == printed,
    }
}

fn is_true(shown: &[&str], printed: &str) -> bool {
    if shown.first().is_some_and(|line| line.starts_with('{')) {
        let shown = serde_json::from_str(&shown.concat()).unwrap();
        serde_json::from_str(printed).is_ok_and(|printed| json_matches(&shown, &printed))
    } else {
        lines_match(shown, &printed.lines().collect::<Vec<_>>())
    }
}

fn check_page(name: &str) {
    let page = std::fs::read_to_string(repository().join("docs").join(name)).unwrap();
    let examples = examples(&page);
    assert!(!examples.is_empty(), "docs/{name} has no examples");
    let bench = Bench::new();
    for (name, bytes) in captures::all() {
        bench.put(name, &bytes);
    }
    let programs = Path::new(env!("CARGO_BIN_EXE_fluxlock")).parent().unwrap().to_str().unwrap();
    let mut exit_code = 0;
    let mut untrue = String::new();
    for Example { command, shown } in examples {
        // Each command has a shell of its own, so the last exit code is restored for `echo $?`.
        let script = format!("exec 2>&1; PATH=\"$1:$PATH\"; (exit {exit_code}); {command}");
        let run = bench.run_program("sh", ["-c", &script, "sh", programs]);
        exit_code = run.code;
        if !is_true(&shown, &run.out) {
            untrue += &format!("$ {command}\n{:.4000}\n", run.out);
        }
    }
    assert!(untrue.is_empty(), "docs/{name} shows other output than this:\n{untrue}");
}

#[test]
fn the_examples_on_the_command_line_are_true() {
    check_page("commands.md");
}

#[test]
fn the_examples_of_json_are_true() {
    check_page("json.md");
}

#[test]
fn stale_output_is_noticed() {
    assert!(is_true(&["a", "...", "d"], "a\nb\nc\nd\n"));
    assert!(!is_true(&["a", "...", "c"], "a\nb\nc\nd\n"));
    assert!(!is_true(&["a", "c"], "a\nb\nc\n"));
    let printed = r#"{"a": [{"b": 1, "c": 2}, {"b": 3}], "d": [4, 5]}"#;
    assert!(is_true(&[r#"{"a": [{"b": 3}], "d": [4, 5]}"#], printed));
    for stale in [r#"{"a": [{"b": 2}]}"#, r#"{"a": []}"#, r#"{"d": [4]}"#, r#"{"e": null}"#] {
        assert!(!is_true(&[stale], printed), "{stale}");
    }
}

#[test]
fn the_rescue_gives_back_the_sample_disk() {
    let bench = Bench::new();
    for (name, bytes) in captures::all() {
        bench.put(name, &bytes);
    }
    bench.put("sample.scp.gz", &std::fs::read(repository().join("testdata/sample.scp.gz")).unwrap());
    assert_eq!(bench.run("merge first.scp again.scp -o rescued.img").code, 0);
    assert_eq!(bench.run("convert sample.scp.gz sample.img").code, 0);
    assert!(bench.get("rescued.img") == bench.get("sample.img"));
}
