//! cfglint's own rules, for a project that names no loader.

use std::sync::{Arc, LazyLock};

use super::row::{Files, Grammar, Lists, Loader, Merging, TextMaps, Values, Variables};
use super::shared::{arguments, bools, collections, discovery, expansion, numbers, variables};
use crate::input::Environment;
use crate::schema::{Kind, Spelling};
use crate::tree::{Node, Value};

pub const LOADER: Loader = Loader {
    files: Files { targets: discovery::by_file_names },
    variables: Variables { expand: Environment::expand },
    spelling: Spelling::PLAIN,
    passes: &[expansion::in_files, arguments::by_schema, variables::by_name],
    merging: Merging { lists: Lists::Replace, text: TextMaps::Merge, keeps_default: true },
    values: Values {
        bools: bools::WORDS,
        integers: Grammar {
            read: |text| numbers::plain_number(text).filter(|number| number.as_whole().is_some()),
            takes: "",
        },
        numbers: Grammar { read: numbers::plain_number, takes: "" },
        lists: collections::JSON_OR_SEPARATED,
        maps: collections::JSON_MAP,
        cast,
    },
};

pub static SHARED: LazyLock<Arc<Loader>> = LazyLock::new(|| Arc::new(LOADER));

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.value.to_text().map(Value::String),
        Kind::Integer => numbers::whole(node),
        Kind::Bool => (bools::WORDS.read)(&node.value.to_text()?).map(Value::Bool),
        _ => None,
    }
}
