//! Reads the method in which a settings class lists its sources, the strongest first.

use super::config::Config;
use super::model::PYDANTIC;
use crate::code::draft::{Draft, UNKNOWN_OPTION};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::Declaration;
use crate::code::libraries::options::Options;
use crate::code::syntax::{Arguments, Named};
use crate::code::term::{Is, Link, Term};
use crate::source::Span;
use crate::tree::{Key, Value};

/// The sources that pydantic passes to the method, by their keywords.
const BUILT_IN: [&str; 4] = ["init_settings", "env_settings", "dotenv_settings", "file_secret_settings"];
/// The classes that read a config file, each with its keyword for the file.
const FILE_SOURCES: &[(&str, &str)] = &[
    ("JsonConfigSettingsSource", "json_file"),
    ("TomlConfigSettingsSource", "toml_file"),
    ("YamlConfigSettingsSource", "yaml_file"),
];

pub fn allow_for_unseen(root: &mut Draft, span: Span) {
    root.leave(span, "values may also come from here, so nothing is required");
    root.make_all_optional();
}

pub fn read(evaluator: &Evaluator<'_>, method: &Term, config: &Config, declaration: &mut Declaration) {
    // Each built-in source is passed as its own name, so the result shows their order.
    let named = BUILT_IN.map(|name| Named {
        key: Key::new(name, method.span),
        value: Term::new(method.span, Is::Literal(Value::String(name.into()))),
        span: method.span,
    });
    let result = evaluator.result_for(method, Arguments { listed: Vec::new(), named: named.to_vec() });
    let Some(sources) = result.list() else {
        allow_for_unseen(&mut declaration.root, method.span);
        return;
    };

    let position_of = |name| sources.iter().position(|source| source.text() == Some(name));
    let variables = position_of("env_settings");
    for (position, source) in sources.iter().enumerate().filter(|(_, source)| source.text().is_none()) {
        let file_source = source.last_link_from(&PYDANTIC).and_then(|call| add_files(call, config, declaration));
        if file_source.is_none() {
            allow_for_unseen(&mut declaration.root, source.span);
        }
        if variables.is_none_or(|variables| position < variables) {
            declaration.root.doubt(source.span, "this source is stronger than the variables, or takes their place");
        }
    }

    if variables.is_none() && sources.iter().all(|source| source.text().is_some()) {
        declaration.root.give_up(method.span, "the variables are not among its sources");
    }
    let env_files = position_of("dotenv_settings");
    declaration.wiring.env_files_win = env_files.is_some() && env_files < variables;
}

/// Gives nothing for a source that reads no config file.
fn add_files(call: &Link, config: &Config, declaration: &mut Declaration) -> Option<()> {
    let (_, keyword) = FILE_SOURCES.iter().find(|(class, _)| call.name == *class)?;
    let mut options = Options::of_keywords(call);
    let configured = config.files.iter().find(|(class, _)| call.name == *class).map(|(_, named)| named.clone());
    let named = options.take(keyword).or(call.argument(1).cloned()).or(configured);

    // A source that comes later is weaker, and `Wiring` has the weakest first.
    declaration.wiring.files.splice(0..0, named.iter().flat_map(Term::paths));
    declaration.wiring.reads_files = true;
    if options.is_on("deep_merge") {
        declaration.loader.turn_on("deepMerge");
    }
    options.ignore(&["settings_cls", "json_file_encoding", "yaml_file_encoding"]);
    if let Some((span, _)) = options.unread() {
        declaration.root.give_up(span, UNKNOWN_OPTION);
    }
    Some(())
}
