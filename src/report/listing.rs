//! Renders what `list` shows: each service with its targets, and then what was not read or was left out.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::{inert, json_text};
use crate::diagnostic::suggest;
use crate::mask::{Cited, ListedService, ListedTarget, Listing, Masked, printable};
use crate::platform::Depth;
use crate::project::TargetKind;

/// More names than this are counted and not listed.
const MOST_NAMES: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    Table,
    /// For programs
    Json,
}

/// With `says_why`, each fact is followed by the line behind it. JSON always has those.
pub fn render(listing: &Masked<Listing>, format: Format, says_why: bool) -> String {
    if format == Format::Json {
        return json_text(&document(listing));
    }
    let mut paragraphs = Vec::from_iter(listing.services.iter().map(|service| service_lines(service, says_why)));
    if paragraphs.is_empty() {
        paragraphs.push(vec!["No service with a deployment or a file of settings was found.".to_owned()]);
    }
    paragraphs.extend([unread_lines(listing), left_out_lines(listing)]);
    paragraphs.retain(|lines| !lines.is_empty());

    let paragraph = |lines: &Vec<String>| String::from_iter(lines.iter().map(|line| printable(line.trim_end()) + "\n"));
    inert(&Vec::from_iter(paragraphs.iter().map(paragraph)).join("\n"))
}

fn service_lines(service: &ListedService, says_why: bool) -> Vec<String> {
    let mut lines = vec![service.name.clone()];
    let facts =
        [("code", service.folder.as_ref()), ("settings", Some(&service.settings)), ("loader", service.loader.as_ref())];
    for (title, fact) in facts {
        let Some(fact) = fact else { continue };
        lines.push(format!("  {title:8}  {}", fact.text));
        if says_why {
            lines.extend(why(fact, 14));
        }
    }

    let rows = Vec::from_iter(service.targets.iter().map(cells));
    let [name, platform, checked] =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    for (position, (target, row)) in service.targets.iter().zip(&rows).enumerate() {
        let title = if position == 0 { "targets" } else { "" };
        lines.push(format!("  {title:8}  {:name$}  {:platform$}  {:checked$}  {}", row[0], row[1], row[2], row[3]));
        if says_why {
            lines.extend(why(&target.name, 14));
        }
    }
    lines
}

fn cells(target: &ListedTarget) -> [String; 4] {
    let checked = format!("{} of {} checked", target.checked, suggest::count(target.settings, "setting"));
    let platform = target.platform.unwrap_or("files");
    let platform = match target.depth {
        Depth::Exact => platform.to_owned(),
        depth => format!("{platform}, by {}", depth.name()),
    };
    [target.name.text.clone(), platform, checked, remark(target)]
}

/// Says how far the target answers for the service's needs.
fn remark(target: &ListedTarget) -> String {
    let is_a_guess = target.name.citation.as_ref().is_some_and(|citation| !citation.is_sure);
    let unseen = format!("open: more may come from {}", suggest::list(&target.gaps, "or"));
    match target.kind {
        TargetKind::Developer | TargetKind::Example => "values only".to_owned(),
        TargetKind::Secondary if is_a_guess => "it may not run this code".to_owned(),
        TargetKind::Secondary => "it runs another command".to_owned(),
        TargetKind::Files => "open".to_owned(),
        TargetKind::Deployment if !target.gaps.is_empty() => unseen,
        TargetKind::Deployment | TargetKind::Written => "closed".to_owned(),
    }
}

fn why(fact: &Cited, indent: usize) -> Option<String> {
    let citation = fact.citation.as_ref()?;
    Some(format!("{:indent$}{}:{}: {}", "", citation.file, citation.line, citation.reason))
}

fn unread_lines(listing: &Listing) -> Vec<String> {
    let mut lines = Vec::new();
    for unread in &listing.unread {
        lines.push(format!("  {}: {}", unread.path, unread.reason));
        lines.push(format!("    help: {}", unread.help));
    }
    with_title("Not read:", lines)
}

fn left_out_lines(listing: &Listing) -> Vec<String> {
    let mut by_reason: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for (name, reason) in &listing.left_out {
        by_reason.entry(reason).or_default().push(name);
    }
    let line = |(reason, names): (&str, Vec<&str>)| {
        let shown = names[..names.len().min(MOST_NAMES)].join(", ");
        match names.len().saturating_sub(MOST_NAMES) {
            0 => format!("  {shown}: {reason}"),
            more => format!("  {shown} and {more} more: {reason}"),
        }
    };
    with_title("Left out:", by_reason.into_iter().map(line).collect())
}

fn with_title(title: &str, mut lines: Vec<String>) -> Vec<String> {
    if !lines.is_empty() {
        lines.insert(0, title.to_owned());
    }
    lines
}

fn document(listing: &Listing) -> Json {
    let unread = listing.unread.iter().map(|own| json!({"path": own.path, "reason": own.reason, "help": own.help}));
    let left_out = listing.left_out.iter().map(|(name, reason)| json!({"name": name, "reason": reason}));
    json!({
        "version": 1,
        "services": Json::from_iter(listing.services.iter().map(service_json)),
        "unread": Json::from_iter(unread),
        "leftOut": Json::from_iter(left_out),
    })
}

fn service_json(service: &ListedService) -> Json {
    let facts =
        [("code", service.folder.as_ref()), ("settings", Some(&service.settings)), ("loader", service.loader.as_ref())];
    let mut json = json!({"name": service.name});
    let mut why = json!({});
    for (key, fact) in facts {
        json[key] = fact.map(|fact| fact.text.as_str()).into();
        why[key] = fact.map_or(Json::Null, citation_json);
    }
    json["why"] = why;
    json["targets"] = service.targets.iter().map(target_json).collect();
    json
}

fn target_json(target: &ListedTarget) -> Json {
    let kind = match target.kind {
        TargetKind::Written => "written",
        TargetKind::Deployment => "deployment",
        TargetKind::Secondary => "secondary",
        TargetKind::Files => "files",
        TargetKind::Developer => "developer",
        TargetKind::Example => "example",
    };
    json!({
        "name": target.name.text,
        "platform": target.platform,
        "depth": target.depth.name(),
        "kind": kind,
        "open": target.kind != TargetKind::Written && !target.gaps.is_empty(),
        "unseen": target.gaps,
        "settings": target.settings,
        "checked": target.checked,
        "why": citation_json(&target.name),
    })
}

fn citation_json(fact: &Cited) -> Json {
    let Some(citation) = &fact.citation else { return Json::Null };
    json!({"file": citation.file, "line": citation.line, "reason": citation.reason, "sure": citation.is_sure})
}
