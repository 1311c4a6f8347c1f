//! The report in headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine};
use fluxlock_formats::codec::Nanos;
use fluxlock_testdata::{Wear, capture, disk};
use serde_json::{Value, json};

use crate::Bench;

struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Value,
    requested: Vec<String>,
}

impl Browser {
    fn open(bench: &Bench, page: &str) -> Self {
        let script = "exec chromium --headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1280,1500 \
                      --user-data-dir=profile --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1";
        let mut process = bench
            .command("sh")
            .args(["-c", script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self { process, replies, session: Value::Null, requested: Vec::new() };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        browser.session = browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}))
            ["sessionId"]
            .take();
        browser.call("Network.enable", json!({}));
        browser.call("Page.navigate", json!({"url": format!("file://{}", bench.path(page).display())}));
        while browser.evaluate("location.protocol + document.readyState") != "file:complete" {}
        browser
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({"id": 1, "method": method, "params": params});
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{request}\0").unwrap();
        loop {
            let mut bytes = Vec::new();
            assert!(self.replies.read_until(0, &mut bytes).unwrap() > 0, "chromium ended; is it on PATH?");
            let mut message: Value = serde_json::from_slice(&bytes[..bytes.len() - 1]).unwrap();
            self.requested.extend(message["params"]["request"]["url"].as_str().map(String::from));
            if message["id"] == 1 {
                return message["result"].take();
            }
        }
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}))["result"]["value"].take()
    }

    /// Saves a picture of the page in `target/tmp`, for a developer to look at.
    fn screenshot(&mut self, name: &str) {
        let png = BASE64_STANDARD
            .decode(self.call("Page.captureScreenshot", json!({}))["data"].as_str().unwrap())
            .unwrap();
        std::fs::write(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), png).unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        _ = self.process.wait();
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_click_on_a_track_shows_it_and_markup_stays_text() {
    let bench = Bench::worn();
    let markup = "<img src=x onerror=alert(1)>&amp;\"<script>";
    bench.run("convert worn.scp worn.imd");
    bench.put("comment.imd", &[b"IMD ", markup.as_bytes(), b"</dd>", &bench.get("worn.imd")[31..]].concat());
    let name = format!("{markup}.scp");
    // A merge copies the comment of the IMD into the capture, so the markup is in both its name and its content.
    bench.run_program("fluxlock", ["merge", "worn.scp", "comment.imd", "-o", &name]);
    assert_eq!(bench.run_program("fluxlock", ["report", &name, "page.html", "--drive", "cdc-9409"]).code, 1);

    let mut browser = Browser::open(&bench, "page.html");
    browser.screenshot("report.png");
    assert_eq!(browser.evaluate("document.querySelector('h1').textContent"), name);
    assert_eq!(browser.evaluate("document.querySelectorAll('script, [onerror]').length"), 0);
    assert!(browser.evaluate("document.querySelector('dl').textContent").as_str().unwrap().contains(markup));
    assert_eq!(
        browser.evaluate("document.querySelector('#verdict').textContent"),
        "3 of 90 sectors are lost."
    );
    let shown = "[...document.querySelectorAll('.track')].filter(track => track.checkVisibility()).map(track => track.id + ' ' + track.querySelector('img').naturalWidth).join()";
    assert_eq!(browser.evaluate(shown), "");
    let ring = browser.evaluate("(box => [box.left + box.width / 2, box.top + 18])(document.querySelector('a[href=\"#t1-0\"] circle').getBoundingClientRect())");
    for kind in ["mousePressed", "mouseReleased"] {
        browser.call("Input.dispatchMouseEvent", json!({"type": kind, "x": ring[0], "y": ring[1].as_f64().unwrap() - 8.0, "button": "left", "clickCount": 1}));
    }
    assert_eq!(browser.evaluate(shown), "t1-0 862");
    browser.screenshot("report-track.png");
    assert!(
        browser.requested.iter().all(|url| url.starts_with("data:") || url.contains("page.html")),
        "{:?}",
        browser.requested
    );
}

#[test]
fn the_report_of_a_noisy_high_density_disk_is_under_5_mb() {
    let bench = Bench::new();
    bench.put(
        "noisy.scp",
        &capture(&disk("ibm.1440", 0, 1), 1, |_, flux| {
            Wear { jitter: 0.3, ..Wear::default() }.apply(&flux, Nanos(1000.0), 1)
        }),
    );
    bench.run("report noisy.scp page.html --effort fast --format ibm.1440");
    assert!((500_000..5_000_000).contains(&bench.get("page.html").len()), "{}", bench.get("page.html").len());
}
