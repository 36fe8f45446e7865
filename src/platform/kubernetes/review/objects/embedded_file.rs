//! A config file in a ConfigMap that doesn't parse, or repeats a key. Its reader may be lenient, so it is a warning.

use std::path::Path;

use super::subject::Subject;
use crate::diagnostic::{Code, Finding, Severity, text};
use crate::parse::{Format, Role};
use crate::platform::MANIFEST;
use crate::platform::kubernetes::render::STAND_IN;
use crate::tree::{Entry, Node};

/// A file with one of these is filled in before it is parsed.
const MARKS: [&str; 7] = ["{{", "{%", "<%", "%{", "$(", "#@", STAND_IN];

pub fn check(subject: &Subject<'_>, findings: &mut Vec<Finding>) {
    let object = subject.object;
    if object.kind != "ConfigMap" {
        return;
    }
    for entry in object.node.get("data").map_or(&[][..], Node::entries) {
        findings.extend(fault_in(subject, entry));
    }
}

fn fault_in(subject: &Subject<'_>, Entry { key, node }: &Entry) -> Option<Finding> {
    let format = match Format::of(Path::new(key.name.as_str()))? {
        // Many readers of JSON take comments.
        Format::Json | Format::Jsonc => Format::Jsonc,
        format @ (Format::Yaml | Format::Toml | Format::Json5) => format,
        _ => return None,
    };
    let text = node.as_str().filter(|text| !text.trim().is_empty())?;
    let has_variables = format != Format::Yaml && text.contains('$');
    if has_variables || MARKS.iter().any(|mark| text.contains(mark)) {
        return None;
    }

    let document = subject.store.embedded(node, format, Role::Data);
    let fault = document.problems.iter().find(|fault| matches!(fault.code, Code::Syntax | Code::DuplicateKey))?;
    let line = text.get(..fault.at.span.range().start)?.matches('\n').count() + 1;
    if crate::parse::templates::is_broken_by_marks(&document) {
        return None;
    }

    let name = subject.object.node.dig(&["metadata", "name"])?;
    let holder = match subject.is_typed_out(&subject.object.name, name.span) {
        true => text!("the ConfigMap {}", subject.quoted(&subject.object.name, name.span)),
        false => "this ConfigMap".into(),
    };
    let what = if document.broken { "doesn't parse" } else { "repeats a key" };
    let message = text!("{} in {} {}, at its line {}", subject.quoted(&key.name, key.span), holder, what, line);
    let finding = MANIFEST.refuse(key.span, message).severity(Severity::Warning);
    Some(finding.related(fault.at.span, fault.message.clone()).help("mend that line, or its indentation"))
}
