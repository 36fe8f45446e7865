//! `CFGLINT_LOG`, which has cfglint say on standard error why it decided as it did.

use std::io::Write;

use crate::mask::Log;
use crate::report::inert;

const OFF: [&str; 4] = ["", "0", "off", "false"];

pub fn start_if_asked() {
    let setting = std::env::var_os("CFGLINT_LOG").unwrap_or_default();
    if OFF.iter().any(|off| setting.eq_ignore_ascii_case(off)) {
        return;
    }
    // This fails only if a log is running already.
    let _ = tracing::subscriber::set_global_default(Log { write: write_line });
}

fn write_line(line: &str) {
    // There is nowhere left to say that this failed.
    let _ = std::io::stderr().write_all(inert(line).as_bytes());
}
