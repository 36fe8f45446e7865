//! `undefined-value`: a template prints a value that is not set, and something speaks for a mistake.

use ecow::EcoString;
use foldhash::HashSet;

use super::settings::{SetValue, is_blank, is_true};
use super::view::ChartView;
use super::wording::{MOST_FINDINGS, named};
use crate::diagnostic::{Code, Finding, Text, credentials, phrase, suggest, text};
use crate::platform::kubernetes::helm::language::{ANY, Guard, Likeness, Print, Similar};
use crate::platform::slips;

/// Only the build knows which image is deployed.
const KEYS_OF_BUILDS: [&str; 4] = ["tag", "imageTag", "digest", "version"];

/// Whether the blocks around a print let it run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Never,
    Maybe,
    Always,
}

pub fn check(view: &ChartView<'_>, findings: &mut Vec<Finding>) {
    if view.installations.is_dependency {
        return;
    }
    let mut reported = HashSet::default();
    for print in &view.reads.prints {
        if findings.len() >= MOST_FINDINGS {
            return;
        }
        // All that lies under one absent map is one mistake.
        let absent = first_absent(view, &print.path);
        if reported.contains(absent) || !is_plain(view, &print.path) {
            continue;
        }
        let finding = if !view.settings.has(&print.path) {
            set_nowhere(view, print)
        } else {
            forgotten(view, print).or_else(|| behind_wrong_guard(view, print))
        };
        if let Some(finding) = finding {
            reported.insert(absent);
            findings.push(finding);
        }
    }
}

/// The shortest start of `path` that nothing sets, or else all of it.
fn first_absent<'p>(view: &ChartView<'_>, path: &'p [EcoString]) -> &'p [EcoString] {
    let mut starts = (1..path.len()).map(|length| &path[..length]);
    starts.find(|start| !view.settings.has(start)).unwrap_or(path)
}

/// Whether the path names one value, which only the values files and the deploy can set.
fn is_plain(view: &ChartView<'_>, path: &[EcoString]) -> bool {
    let is_of_build = path.last().is_none_or(|key| KEYS_OF_BUILDS.contains(&key.as_str()));
    !is_of_build && !path.iter().any(|key| key == ANY) && !view.reads.may_be_extended(path)
}

fn set_nowhere(view: &ChartView<'_>, print: &Print) -> Option<Finding> {
    let path = &print.path;
    let environments = 0..view.stacks.len();
    let best_reach = environments.clone().map(|environment| reach(view, print, environment)).max()?;
    if best_reach == Reach::Never || view.reads.tested.contains(path) {
        return None;
    }

    let message = text!("no values file sets {}", named(path));
    let finding = match similar_setting(view, path, best_reach) {
        Some(similar) => {
            let help = match similar.likeness {
                Likeness::Slip(position) => suggest::did_you_mean(&similar.path[position]).into(),
                Likeness::Parent => text!("set {} too, or give it a `default`", named(path)),
                Likeness::Level => text!("read {} here, or set {}", named(&similar.path), named(path)),
            };
            Finding::new(
                Code::UndefinedValue,
                print.span,
                text!("{}, though one sets {}", message, named(&similar.path)),
            )
            .related(similar.tree.value.first()?.key, "this is set")
            .help(help)
        }
        None => {
            let variable = variable_of(view, print)?;
            if !environments.into_iter().any(|each| comes_out_empty(view, print, each)) {
                return None;
            }
            Finding::new(Code::UndefinedValue, print.span, text!("{}, so `{}` is empty", message, phrase(variable)))
                .help("set it, or give it a `default`")
        }
    };
    (!view.is_set_by_a_script(path)).then_some(finding)
}

/// The setting that was most likely meant. A parallel section is a sign only where the print is sure to run.
fn similar_setting<'c>(
    view: &'c ChartView<'_>,
    path: &[EcoString],
    reach: Reach,
) -> Option<Similar<'c, Vec<SetValue>>> {
    let has_parent = first_absent(view, path).len() == path.len();
    view.settings.tree.similar_to(path).into_iter().find(|similar| {
        let is_filled = similar.tree.value.iter().any(|setting| is_true(&setting.node));
        match similar.likeness {
            Likeness::Slip(_) => true,
            Likeness::Level => is_filled || !view.reads.is_read(&similar.path),
            Likeness::Parent => is_filled && has_parent && reach == Reach::Always,
        }
    })
}

/// A variable that comes out empty in a few environments, while the others set its value.
fn forgotten(view: &ChartView<'_>, print: &Print) -> Option<Finding> {
    let path = &print.path;
    if view.settings.at(path).first()?.source < view.defaults {
        return None;
    }
    let variable = variable_of(view, print)?;
    let environments = 0..view.stacks.len();
    let lacking = Vec::from_iter(environments.clone().filter(|&each| comes_out_empty(view, print, each)));
    let winners = environments.filter_map(|each| view.winner(each, path));
    let having = Vec::from_iter(winners.filter(|setting| !is_blank(&setting.node)));
    if lacking.is_empty() || having.len() < lacking.len() || view.is_set_by_a_script(path) {
        return None;
    }

    let lacking = Vec::from_iter(lacking.iter().map(|&each| &view.installations.environments[each]));
    let names = suggest::quoted_list(lacking.iter().map(|environment| &environment.name), "and");
    let files = lacking.iter().filter_map(|environment| environment.files.last());
    let files = suggest::quoted_list(files.map(|file| view.store.name_of(file)), "and");
    let message = text!("the values for {} don't set {}, so `{}` is empty there", names, named(path), phrase(variable));
    let finding = Finding::new(Code::UndefinedValue, print.span, message);
    let help = text!("set it in {}, or give it a `default`", files);
    Some(finding.related(having[0].key, "another environment sets it").help(help))
}

/// Where the map around the value is absent too, Helm refuses the chart, which is reported as that.
fn comes_out_empty(view: &ChartView<'_>, print: &Print, environment: usize) -> bool {
    let path = &print.path;
    let parent = &path[..path.len() - 1];
    !view.installations.environments[environment].is_open
        && view.winner(environment, path).is_none()
        && (view.settings.is_top_of_chart(parent) || view.winner(environment, parent).is_some())
        && !print.guards.iter().flat_map(|guard| &guard.tested).any(|(tested, _)| tested == path)
        && reach(view, print, environment) == Reach::Always
}

/// An `if` that tests a name which nothing sets, around the print of a value of nearly that name.
fn behind_wrong_guard(view: &ChartView<'_>, print: &Print) -> Option<Finding> {
    let guard = print.guards.last()?;
    let ([(tested, span)], [(_, true)]) = (&guard.tested[..], &guard.demands[..]) else { return None };
    let (tested_key, tested_parent) = tested.split_last()?;
    let (key, parent) = print.path.split_last()?;
    let is_near = parent == tested_parent && (slips::is_slip(tested_key, key) || ends_in_word(key, tested_key));
    if !is_near || view.settings.has(tested) || !is_plain(view, tested) {
        return None;
    }

    let setting = view.settings.at(&print.path).iter().find(|setting| is_true(&setting.node))?;
    let message: Text =
        text!("no values file sets {}, so this block never prints {}, which is set", named(tested), named(&print.path));
    let finding = Finding::new(Code::UndefinedValue, *span, message).related(setting.key, "this is set");
    (!view.is_set_by_a_script(tested)).then(|| finding.help(suggest::did_you_mean(key)))
}

/// Whether `word` is the end of `name`, as `scope` is of `appScope`.
fn ends_in_word(name: &str, word: &str) -> bool {
    let Some((start, end)) = name.split_at_checked(name.len().saturating_sub(word.len())) else { return false };
    let starts_a_word = end.starts_with(char::is_uppercase) || start.ends_with(['_', '-']);
    !start.is_empty() && starts_a_word && end.eq_ignore_ascii_case(word)
}

fn reach(view: &ChartView<'_>, print: &Print, environment: usize) -> Reach {
    print.guards.iter().map(|guard| reach_through(view, guard, environment)).min().unwrap_or(Reach::Always)
}

fn reach_through(view: &ChartView<'_>, guard: &Guard, environment: usize) -> Reach {
    let mut reach = if guard.is_understood { Reach::Always } else { Reach::Maybe };
    for (path, wanted) in &guard.demands {
        let value = view.winner(environment, path);
        // A subchart's switch is the one guard that stands in no template, and is on unless it is set.
        let is_switched_on = value.is_none() && guard.tested.is_empty();
        // Helm merges maps, so an empty one hides nothing that a weaker file has.
        let is_map = value.is_some_and(|setting| setting.node.as_map().is_some_and(|map| map.entries().is_empty()));
        let has_members = is_map && view.settings.tree.get(path).is_some_and(|tree| !tree.children.is_empty());

        if has_members || path.iter().any(|key| key == ANY) || view.reads.may_be_extended(path) {
            reach = Reach::Maybe;
        } else if !is_switched_on && value.is_some_and(|setting| is_true(&setting.node)) != *wanted {
            return Reach::Never;
        }
    }
    reach
}

/// The variable whose whole value the print is: in a list of names and values, or in a map with keys in capitals.
/// It gives nothing for a secret.
fn variable_of(view: &ChartView<'_>, print: &Print) -> Option<EcoString> {
    let document = view.store.document(print.action.file);
    let text = &document.source.text;
    let after = text[print.action.range().end..].lines().next().unwrap_or_default();
    if !after.trim_matches(['"', '\'', '}', ' ']).is_empty() {
        return None;
    }

    let mut lines_before = text[..print.action.range().start].lines().rev();
    let key = lines_before.next()?.trim_end_matches(['"', '\'', ' ']).strip_suffix(':')?.trim_start();
    let name = match key.strip_suffix("value") {
        Some("") => lines_before.next()?.split_once("name:")?.1,
        Some(same_line) => same_line.split_once("name:")?.1,
        None => key,
    };
    let name = name.trim_matches(['"', '\'', ',', ' ']);
    let is_in_capitals = !name.contains(char::is_lowercase) || name.contains("__");
    let is_name = !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || each == '_');
    // Secrets are often passed in from elsewhere.
    let is_secret = print.path.iter().map(EcoString::as_str).chain([name]).any(credentials::is_credential_name);
    (is_name && is_in_capitals && !is_secret).then(|| name.into())
}
